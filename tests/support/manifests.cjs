// Checks a JSON list of Kubernetes objects, on standard input, against their schemas.
const objects = JSON.parse(require("fs").readFileSync(0, "utf8"));
for (const object of objects) {
  const { apiVersion, kind } = object;
  const library = apiVersion.startsWith("monitoring.coreos.com")
    ? "@kubernetes-models/prometheus-operator"
    : "kubernetes-models";
  const Model = require(`${library}/${apiVersion}/${kind}`)[kind];
  try {
    new Model(object).validate();
  } catch (error) {
    console.error(`${kind}: ${error.message}`);
    process.exitCode = 1;
  }
}
