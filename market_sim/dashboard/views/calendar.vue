<!-- Draws what `calendar_json` gives. A click on a day opens it below. -->
<template>
  <section class="calendar market-sim">
    <h4>{{ run.title }}</h4>
    <p class="aside">{{ run.note }} Click a day to open it.</p>
    <p class="key">
      <span v-for="(entry, index) in run.legend" :key="index"><i :style="{ background: entry[1] }"></i>{{ entry[0] }}</span>
    </p>
    <div class="months">
      <div v-for="month in run.months" :key="month[0]">
        <h5>{{ month[0] }}</h5>
        <div class="days">
          <span v-for="name in weekdays" :key="name" class="aside">{{ name }}</span>
          <button
            v-for="day in month[1]"
            :key="day.date"
            :style="{ gridColumn: day.column, background: day.colour }"
            :aria-label="`${day.date}: ${day.value}`"
            :aria-pressed="String(day.date === chosen)"
            @click="choose(day.date)"
          >
            <small>{{ day.number }}</small>{{ day.value }}
          </button>
        </div>
      </div>
    </div>
  </section>
</template>

<script>
module.exports = {
  data: () => ({ weekdays: ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"] }),
  computed: {
    run() {
      return JSON.parse(this.content);
    },
  },
  methods: {
    choose(date) {
      this.open_day(date);
      const day = document.getElementById("day");
      if (day.getBoundingClientRect().top > 0.8 * window.innerHeight) day.scrollIntoView();
    },
  },
};
</script>
