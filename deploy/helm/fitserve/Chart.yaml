apiVersion: v2
name: fitserve
description: One gRPC server that trains, tunes, evaluates and serves models
type: application
version: 0.1.0
appVersion: 0.1.0
# gRPC probes are stable from here.
kubeVersion: ">=1.27.0-0"
