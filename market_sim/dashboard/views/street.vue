<!-- Draws a `StreetMap` in the colours of one day. The server sends each day when it is asked for it. -->
<template>
  <section class="street market-sim" ref="box">
    <div class="player">
      <button class="action main" :disabled="plan.dates.length < 2" @click="isPlaying ? pause() : play()">
        {{ isPlaying ? "Pause" : "Play" }}
      </button>
      <input
        type="range"
        aria-label="Day of the run"
        min="0"
        :max="plan.dates.length - 1"
        :value="dragged === null ? position : dragged"
        @input="drag"
        @change="drop"
      />
      <b class="date">{{ day.date }}</b>
    </div>
    <p v-for="legend in day.legends" :key="legend[0]" class="key">
      <b>{{ legend[0] }}</b>
      <span v-for="(entry, index) in legend[1]" :key="index"><i :style="{ background: entry[1] }"></i>{{ entry[0] }}</span>
    </p>
    <svg :width="width" :height="frame.height" role="group" aria-label="The homes">
      <path class="lines" :d="cables"></path>
      <g v-for="mark in marks" :key="mark.name" :transform="mark.transform" :class="mark.kind">
        <title>{{ mark.name }}</title>
        <rect v-if="mark.kind === 'transformer'" x="-7" y="-7" width="14" height="14"></rect>
        <circle v-else r="14"></circle>
      </g>
      <g
        v-for="(home, index) in homes"
        :key="index"
        class="house"
        role="button"
        tabindex="0"
        :aria-label="describe(index)"
        :transform="`translate(${home.x} ${home.y})`"
        @click="open_home(home.name)"
        @keydown.enter="open_home(home.name)"
      >
        <title>{{ describe(index) }}</title>
        <g :transform="`scale(${frame.size / 2})`" :stroke-width="frame.size > 12 ? 0.8 : 0.2">
          <path class="walls" d="M-0.85 -0.1h1.7v1.1h-1.7z" :fill="look(index).wall"></path>
          <path class="roof" d="M-1.05 -0.1L0 -1.05L1.05 -0.1z" :fill="look(index).roof"></path>
        </g>
        <text v-if="frame.size >= 34" :y="0.33 * frame.size" class="gain">{{ look(index).gain.replace("unknown", "?") }}</text>
        <text v-if="frame.letters >= 6" :y="home.nameY" :x="home.nameX" :style="{ textAnchor: home.anchor }">{{ home.label }}</text>
      </g>
    </svg>
    <p class="aside">{{ plan.note }} {{ markNote }} Click a home to open it. {{ note }}</p>
  </section>
</template>

<script>
module.exports = {
  data: () => ({ width: 300, isPlaying: false, dragged: null }),
  computed: {
    plan() {
      return JSON.parse(this.street);
    },
    day() {
      return JSON.parse(this.today);
    },
    position() {
      return this.plan.dates.indexOf(this.day.date);
    },
    // A long map is turned upright where the screen is too narrow for it.
    frame() {
      const { columns, rows } = this.plan;
      const isTurned = this.width < 600 && this.width / columns < 50 && columns > rows;
      const across = isTurned ? rows : columns;
      const down = isTurned ? columns : rows;
      const cell = Math.min(this.width / across, 84, 1000 / down);
      const size = Math.max(0.58 * cell, 5);
      return { isTurned, size, height: cell * down + 12, letters: cell < 44 ? 0 : Math.floor(cell / 5.6) };
    },
    homes() {
      const { isTurned, size, letters } = this.frame;
      return this.plan.names.map((name, index) => {
        const [x, y] = this.pixels(this.plan.points[index]);
        const shift = this.plan.shifts[index];
        const [right, down] = isTurned ? [shift[1], shift[0]] : shift;
        const label = name.length > letters ? `${name.slice(0, letters - 4)}…${name.slice(-3)}` : name;
        const home = { name, label, x: x + right * size, y: y + down * size, foot: [x, y] };
        if (isTurned && right) {
          return { ...home, nameX: 0.7 * right * size, nameY: 10, anchor: right > 0 ? "start" : "end" };
        }
        return { ...home, nameX: 0, nameY: down < 0 ? -0.5 * size - 5 : 0.5 * size + 12, anchor: "middle" };
      });
    },
    cables() {
      const lines = this.plan.lines.map((line) => line.map((point) => this.pixels(point)));
      const stubs = this.homes.map((home) => [home.foot, [home.x, home.y]]);
      return [...lines, ...stubs].map((line) => `M${line.join("L")}`).join("");
    },
    marks() {
      return Object.entries(this.plan.marks).map(([name, point]) => ({
        name,
        kind: name === "Transformer" ? "transformer" : "battery",
        transform: `translate(${this.pixels(point)})`,
      }));
    },
    markNote() {
      const notes = { transformer: "The square is the transformer.", battery: "The ring is the shared battery." };
      return this.marks.map((mark) => notes[mark.kind]).join(" ");
    },
  },
  watch: {
    // The next day is asked for only once this one has come, so a large street plays slower and skips none.
    position() {
      if (this.isPlaying) this.later();
    },
  },
  mounted() {
    this.observer = new ResizeObserver(([entry]) => (this.width = Math.floor(entry.contentRect.width)));
    this.observer.observe(this.$refs.box);
  },
  // Solara runs on Vue 2 or 3, which name this hook differently.
  beforeDestroy() {
    this.release();
  },
  beforeUnmount() {
    this.release();
  },
  methods: {
    release() {
      clearTimeout(this.timer);
      this.observer?.disconnect();
    },
    pixels([x, y]) {
      const [across, down] = this.frame.isTurned ? [y, x] : [x, y];
      return [across * this.width, down * (this.frame.height - 12)];
    },
    // A new run's map and its first day come in two messages, so for a moment they may not match.
    look(index) {
      return this.day.homes[index] || { does: "", gain: "" };
    },
    describe(index) {
      return `${this.plan.names[index]}: ${this.look(index).does}, gain ${this.look(index).gain}`;
    },
    play() {
      this.isPlaying = true;
      this.pass_day(this.plan.dates[(this.position + 1) % this.plan.dates.length]);
    },
    later() {
      const next = this.plan.dates[this.position + 1];
      if (!next) return this.pause();
      clearTimeout(this.timer);
      this.timer = setTimeout(() => this.pass_day(next), Math.min(900, Math.max(120, 20000 / this.plan.dates.length)));
    },
    pause() {
      clearTimeout(this.timer);
      this.isPlaying = false;
      this.stop_at(this.day.date);
    },
    drag(event) {
      clearTimeout(this.timer);
      this.isPlaying = false;
      this.dragged = Number(event.target.value);
      this.pass_day(this.plan.dates[this.dragged]);
    },
    drop(event) {
      this.stop_at(this.plan.dates[Number(event.target.value)]);
      this.dragged = null;
    },
  },
};
</script>
