version: v2
inputs:
  - directory: proto
    paths:
      - proto/fitserve
managed:
  enabled: true
  override:
    - file_option: go_package
      value: fitserve/fitservev1;fitservev1
plugins:
  - protoc_builtin: python
    protoc_path: [python, -m, grpc_tools.protoc]
    out: clients/python
  - protoc_builtin: pyi
    protoc_path: [python, -m, grpc_tools.protoc]
    out: clients/python
  - local: [go, -C, clients/go, tool, protoc-gen-go]
    out: clients/go
    opt: module=fitserve
  - local: [go, -C, clients/go, tool, protoc-gen-go-grpc]
    out: clients/go
    opt: module=fitserve
