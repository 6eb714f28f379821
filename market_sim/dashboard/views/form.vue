<!-- The fields of a `Form`, and the bar that runs it. The server checks every text that this sends. -->
<template>
  <form class="numbers market-sim" @submit.prevent="start">
    <fieldset v-for="group in groups" :key="group.title">
      <legend>{{ group.title }}</legend>
      <div class="fields">
        <label
          v-for="field in group.shown"
          :key="field.name"
          :title="field.name"
          :class="{ changed: texts[field.name] !== field.start }"
        >
          <span>{{ field.label }} <span class="aside">{{ field.unit && `(${field.unit})` }}</span></span>
          <select v-if="field.options.length" :name="field.name" v-model="texts[field.name]" @change="send">
            <option v-for="option in field.options" :key="option" :value="option">{{ option }}</option>
          </select>
          <input v-else :name="field.name" inputmode="decimal" autocomplete="off" v-model="texts[field.name]" @change="send" />
          <span class="aside hint">{{ field.hint }}</span>
        </label>
      </div>
      <button v-if="group.more" type="button" class="link" @click="opened.push(group.title)">
        {{ group.more }} more, not set in the config
      </button>
    </fieldset>
    <div class="bar">
      <button v-if="status.activity === 'Running'" key="stop" type="button" class="action" @click="stop(null)">Stop</button>
      <button v-else key="run" type="submit" class="action main" :disabled="!!status.activity">Run</button>
      <template v-if="status.activity">
        <progress v-if="status.total" key="known" :value="status.done" :max="status.total"></progress>
        <progress v-else key="unknown"></progress>
        <span role="status">{{ status.text }}</span>
      </template>
      <button v-else type="button" class="action" @click="reset(null)">Reset</button>
    </div>
  </form>
</template>

<script>
module.exports = {
  data: () => ({ texts: {}, opened: [] }),
  computed: {
    form() {
      return JSON.parse(this.content);
    },
    status() {
      return JSON.parse(this.state);
    },
    groups() {
      return this.form.groups.map(([title, fields]) => {
        const shown = fields.filter((field) => field.isProminent || this.opened.includes(title));
        return { title, shown, more: fields.length - shown.length };
      });
    },
  },
  watch: {
    content() {
      this.takeTexts();
    },
    // On a narrow screen the outcome lies below the fields, and on a wide one the page may have scrolled past it.
    status(now, before) {
      const hasEnded = before.activity === "Running" && !now.activity;
      if (hasEnded || (now.problem && now.problem !== before.problem)) document.getElementById("outcome").scrollIntoView();
    },
  },
  created() {
    this.takeTexts();
  },
  methods: {
    takeTexts() {
      const fields = this.form.groups.flatMap((group) => group[1]);
      this.texts = Object.fromEntries(fields.map((field) => [field.name, field.text]));
    },
    send() {
      this.fill({ ...this.texts });
    },
    start() {
      this.run({ ...this.texts });
    },
  },
};
</script>
