apiVersion: v2
name: fitserve
description: One gRPC server that trains, tunes, evaluates and serves models
type: application
version: 0.2.0
appVersion: 0.2.0
# gRPC probes are stable from here.
kubeVersion: ">=1.27.0-0"
