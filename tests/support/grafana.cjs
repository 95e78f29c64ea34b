// Turns panels and Prometheus's answers, on standard input, into the text and colours on the screen.
globalThis.window = globalThis;
globalThis.navigator ??= { languages: ["en-GB"] };
const grafana = require("@grafana/data");

const theme = grafana.createTheme();
const context = { theme, replaceVariables: (text) => text };

// The Grafana application fills these two registries.
grafana.standardTransformersRegistry.setInit(() =>
  Object.values(grafana.standardTransformers)
    .filter((one, at, all) => all.findIndex(({ id }) => id === one.id) === at)
    .map((transformation) => ({ id: transformation.id, transformation })));
grafana.standardFieldConfigEditorRegistry.setInit(() =>
  ["unit", "min", "max", "thresholds", "mappings"].map((id) => (
    { id, path: id, process: grafana.identityOverrideProcessor, shouldApply: () => true })));

// As the Prometheus data source shapes them.
function toFrames({ format, legendFormat }, answer) {
  const points = (series) => series.values ?? [series.value];
  const time = (all) => ({ name: "Time", type: "time", values: all.map(([t]) => t * 1000) });
  const value = (all) => ({ name: "Value", type: "number", values: all.map(([, v]) => Number(v)) });
  if (format === "table") {
    const labels = Object.keys(answer[0]?.metric ?? {}).map((name) => (
      { name, type: "string", values: answer.map((series) => series.metric[name]) }));
    const all = answer.flatMap(points);
    return all.length ? [{ fields: [time(all), ...labels, value(all)] }] : [];
  }
  return answer.map((series) => {
    const displayNameFromDS = legendFormat.replace(/{{(\w+)}}/g, (_, name) => series.metric[name]);
    const values = { ...value(points(series)), config: { displayNameFromDS } };
    return { fields: [time(points(series)), values] };
  });
}

async function prepare(panel, answers) {
  let frames = panel.targets.flatMap((target, at) => toFrames(target, answers[at]));
  frames = await grafana
    .transformDataFrame(panel.transformations ?? [], frames.map(grafana.toDataFrame))
    .toPromise();
  return grafana.applyFieldOverrides({ ...context, data: frames, fieldConfig: panel.fieldConfig });
}

function colorName(color) {
  return ["green", "orange", "red", "blue", "text"].find((name) => {
    const known = theme.visualization.getColorByName(name);
    return [known, grafana.colorManipulator.asHexString(known)].includes(color);
  });
}

function gauges({ fieldConfig, options: { reduceOptions } }, data) {
  return grafana
    .getFieldDisplayValues({ ...context, data, fieldConfig, reduceOptions })
    .map(({ display }) => (
      [display.title, grafana.formattedValueToString(display), colorName(display.color)]));
}

function columns(_, [frame]) {
  return Object.fromEntries((frame?.fields ?? []).map((field) => [
    grafana.getFieldDisplayName(field, frame),
    field.values.map((value) => grafana.formattedValueToString(field.display(value)))]));
}

// Numbers on a common time axis. A blank comes out as null.
function plot(_, frames) {
  const joined = grafana.outerJoinDataFrames({ frames });
  return Object.fromEntries((joined?.fields ?? []).map((field) => (
    [grafana.getFieldDisplayName(field, joined), Array.from(field.values)])));
}

const readers = {
  stat: (panel, frames) => gauges(panel, frames).flatMap((gauge) => gauge.slice(1)),
  barchart: columns, table: columns, heatmap: plot, timeseries: plot };

(async () => {
  const shown = {};
  for (const [panel, answers] of JSON.parse(require("fs").readFileSync(0, "utf8"))) {
    shown[panel.title] = readers[panel.type](panel, await prepare(panel, answers));
  }
  console.log(JSON.stringify(shown));
})();
