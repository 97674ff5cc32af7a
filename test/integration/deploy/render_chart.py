"""render_chart.py CHART VALUES_JSON: lints and renders with Helm's own library, and checks Kubernetes' schemas."""

import json
import sys

import helm_python as helm
import kubernetes_validate
import yaml

KUBERNETES = "1.33"
# The Prometheus operator's types are not part of Kubernetes.
CUSTOM_GROUP = "monitoring.coreos.com/"

path, values = sys.argv[1], json.loads(sys.argv[2])
with helm.Chart.load(path) as chart:
    rendered = chart.render(values, name="test", namespace="models")
objects = [
    item for name, text in rendered.items() if name.endswith(".yaml") for item in yaml.safe_load_all(text) if item
]
for item in objects:
    if not item["apiVersion"].startswith(CUSTOM_GROUP):
        kubernetes_validate.validate(item, KUBERNETES, strict=True)
print(json.dumps({"lint": helm.lint(path, values, strict=True, kube_version=f"v{KUBERNETES}.0"), "objects": objects}))
