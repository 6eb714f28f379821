<!-- Lets the server look for what has changed by itself: new folders, and the progress of a run. -->
<template>
  <span hidden></span>
</template>

<script>
module.exports = {
  mounted() {
    this.timer = setInterval(() => document.hidden || this.tick(null), this.milliseconds);
  },
  // Solara runs on Vue 2 or 3, which name this hook differently.
  beforeDestroy() {
    clearInterval(this.timer);
  },
  beforeUnmount() {
    clearInterval(this.timer);
  },
};
</script>
