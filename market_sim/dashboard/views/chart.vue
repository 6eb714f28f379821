<!-- Draws what `Chart.as_json` gives. Names are the user's text, so they reach the page only as text nodes. -->
<template>
  <figure class="chart" :data-name="about.name">
    <figcaption>
      <h4>{{ about.title }}</h4>
      <p class="aside">{{ about.note }}</p>
    </figcaption>
    <div class="legend">
      <button v-for="(key, index) in keys" :key="index" :aria-pressed="String(key.isShown)" @click="toggle(index)">
        <i :class="key.style" :style="{ color: key.colour }"></i>{{ key.name }}
      </button>
    </div>
    <div ref="canvas" class="canvas" role="img" :aria-label="about.title" @wheel.capture="letPageScroll"></div>
    <p class="aside window">
      <span class="range">{{ range }}</span>
      <button v-if="isZoomed" @click="showAll">Show all</button>
      <span v-else>Drag the bar's ends to zoom.</span>
    </p>
  </figure>
</template>

<script>
module.exports = {
  data: () => ({ about: {}, keys: [], range: "", isZoomed: false }),
  watch: {
    content() {
      if (this.chart) this.draw();
    },
  },
  mounted() {
    requirejs([`${window.solara.cdn}/${this.library}`], (echarts) => {
      if (!this.$refs.canvas) return;
      this.chart = echarts.init(this.$refs.canvas);
      this.chart.on("datazoom", (event) => this.zoomed(event.batch ? event.batch[0] : event));
      this.draw();
      this.observer = new ResizeObserver(() => this.chart.resize());
      this.observer.observe(this.$refs.canvas);
    });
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
      this.observer?.disconnect();
      this.chart?.dispose();
    },
    draw() {
      const spec = (this.spec = JSON.parse(this.content));
      spec.lines = spec.plots.flatMap((plot, index) => plot.lines.map((line) => ({ ...line, plot: index })));
      spec.steps = spec.lines[0].values.length;
      this.about = { name: spec.name, title: spec.title, note: spec.note };
      this.keys = spec.lines.map(({ name, colour, style }) => ({ name, colour, style, isShown: true }));
      this.describe(0, 100);
      const option = this.option(), last = option.grid.at(-1);
      this.$refs.canvas.style.height = `${last.top + last.height + 72}px`;
      this.chart.clear();
      this.chart.resize();
      this.chart.setOption(option);
    },
    option() {
      const { plots, lines, start, step, steps } = this.spec, all = plots.map((_, index) => index);
      const sides = { left: 48, right: 18 }, isLong = steps > 2000;
      const zoom = { xAxisIndex: all, minValueSpan: step, filterMode: isLong ? "filter" : "none" };
      const bar = { bottom: 6, height: 24, handleSize: "120%", showDetail: false, showDataShadow: false };
      let bottom = 0;
      return {
        animation: false,
        useUTC: true,
        grid: all.map((index) => {
          const height = index ? 90 : plots.length > 2 ? 130 : 190;
          bottom += 36 + height;
          return { ...sides, top: bottom - height, height };
        }),
        legend: { show: false },
        axisPointer: { link: [{ xAxisIndex: "all" }] },
        tooltip: {
          trigger: "axis",
          confine: true,
          transitionDuration: 0,
          className: "readout",
          padding: 6,
          textStyle: { fontSize: 12, color: "#222" },
          formatter: ([point]) => this.readout(Math.floor((point.axisValue - start) / step)),
        },
        dataZoom: [
          { ...zoom, type: "inside", preventDefaultMouseMove: false },
          { ...zoom, ...sides, ...bar, type: "slider", brushSelect: false },
        ],
        xAxis: all.map((index) => ({
          type: "time",
          gridIndex: index,
          min: start,
          max: start + steps * step,
          minInterval: step,
          axisPointer: { snap: false },
          axisLine: { onZero: false },
          splitLine: { show: true, lineStyle: { opacity: 0.5 } },
          axisLabel: {
            show: index === all.length - 1,
            hideOverlap: true,
            lineHeight: 14,
            padding: [0, 4],
            formatter: (x) => this.tickLabel(x),
          },
        })),
        yAxis: plots.map((plot, index) => ({
          gridIndex: index,
          name: plot.title,
          nameGap: 11,
          nameTextStyle: { align: "left", padding: [0, 0, 0, -sides.left], color: "#222" },
          scale: !plot.fromZero,
          splitNumber: index ? 2 : 4,
        })),
        series: lines.map((line, number) => ({
          type: "line",
          name: String(number),
          xAxisIndex: line.plot,
          yAxisIndex: line.plot,
          data: this.points(line),
          color: line.colour,
          symbol: "none",
          silent: true,
          emphasis: { disabled: true },
          areaStyle: line.style === "area" ? { opacity: 0.4 } : undefined,
          lineStyle: {
            width: isLong || line.style === "area" ? 1 : 2,
            opacity: line.style === "area" ? 0.6 : 1,
            type: line.style === "dashed" ? "dashed" : "solid",
          },
        })),
      };
    },
    // A step gets a point at each end, so that the point nearest to the pointer belongs to the step under it.
    points({ values, style }) {
      const { start, step } = this.spec;
      return values.flatMap((value, index) => {
        const end = [start + (index + 1) * step - 1, value];
        return style === "level" ? [end] : [[start + index * step, value], end];
      });
    },
    // The axis ticks at midnight of standard time, which is 01:00 in summer. From close by, the label says so.
    tickLabel(x) {
      const { labels, start, step, zone } = this.spec, label = labels[(x - start) / step];
      if (!label) return "";
      const [date, clock] = label.split(" ");
      const day = new Date(date).toLocaleDateString("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
      if (x % 86400000 && clock !== "00:00") return clock;
      return zone && this.isClose ? `${clock}\n${day}` : day;
    },
    readout(index) {
      const { labels, zone, lines, plots } = this.spec, box = document.createElement("div");
      const add = (parent, tag, textContent = "") =>
        parent.appendChild(Object.assign(document.createElement(tag), { textContent }));
      add(box, "b", labels[index] + (zone && ` to ${labels[index + 1].slice(11)}`));
      const table = add(box, "table");
      for (const line of lines.filter((_, number) => this.keys[number].isShown)) {
        const { decimals, unit } = plots[line.plot], value = line.values[index], row = add(table, "tr");
        const digits = { minimumFractionDigits: decimals, maximumFractionDigits: decimals };
        add(row, "td", "●").style.color = line.colour;
        add(row, "td", line.name + (line.style === "level" ? ", at the end" : ""));
        add(row, "td", value === null ? "–" : value.toLocaleString("en", digits).replace(/^-(?=[0.]+$)/, ""));
        add(row, "td", value === null ? "" : unit);
      }
      return box;
    },
    describe(startPercent, endPercent) {
      const { labels, zone, step, steps } = this.spec;
      const first = Math.floor((startPercent * steps) / 100), after = Math.ceil((endPercent * steps) / 100);
      this.range = `${labels[first]} to ${labels[zone ? after : after - 1]}${zone && `, ${zone}`}`;
      this.isZoomed = startPercent > 0 || endPercent < 100;
      this.isClose = (after - first) * step <= 14 * 86400000;
    },
    zoomed({ start, end }) {
      const wasClose = this.isClose;
      this.describe(start, end);
      if (this.isClose !== wasClose) this.chart.resize(); // labels the ticks again
    },
    showAll() {
      this.chart.dispatchAction({ type: "dataZoom", start: 0, end: 100 });
    },
    toggle(number) {
      this.keys[number].isShown = !this.keys[number].isShown;
      this.chart.dispatchAction({ type: "legendToggleSelect", name: String(number) });
    },
    letPageScroll(event) {
      if (!event.ctrlKey) event.stopPropagation();
    },
  },
};
</script>
