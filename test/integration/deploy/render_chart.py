"""render_chart.py CHART VALUES_FILE: lints and renders with Helm, and checks the objects against Kubernetes' schemas."""

import json
import subprocess
import sys

import kubernetes_validate
import yaml

KUBERNETES = "1.33"
# The Prometheus operator's types are not part of Kubernetes.
CUSTOM_GROUP = "monitoring.coreos.com/"

chart, values = sys.argv[1:]


def helm(*args: str) -> str:
    flags = ["--values", values, "--namespace", "models", "--kube-version", f"{KUBERNETES}.0"]
    result = subprocess.run(["helm", *args, chart, *flags], capture_output=True, text=True, check=False)
    if result.returncode != 0:
        sys.exit(result.stdout + result.stderr)
    return result.stdout


objects = [item for item in yaml.safe_load_all(helm("template", "test")) if item]
helm("lint", "--strict")
for item in objects:
    if not item["apiVersion"].startswith(CUSTOM_GROUP):
        kubernetes_validate.validate(item, KUBERNETES, strict=True)
print(json.dumps(objects))
