#!/usr/bin/env bash
# Builds @tensorflow/tfjs-node-gpu for the CPU in a folder of its own, against the libraries of TensorFlow's Python
# wheel. It needs Linux, npm, pip, g++ and Node's headers. Then:
#   NODE_PATH=FOLDER/node_modules npm run test:integration
set -euo pipefail

mkdir -p "${1:?usage: $0 FOLDER}"
cd "$1"
wheel=$PWD/wheel/tensorflow
package=node_modules/@tensorflow/tfjs-node-gpu
headers=$(dirname "$(node -p process.execPath)")/../include/node

npm install --prefix . --ignore-scripts --no-audit --no-fund @tensorflow/tfjs-node-gpu@4.22.0
# Only the wheel's libraries and headers are used, so the local Python's version does not matter.
[ -d "$wheel" ] || python3 -m pip install --no-deps --no-compile --only-binary :all: --python-version 3.11 \
  --target wheel tensorflow-cpu==2.15.1

mkdir -p "$package/lib/napi-v8"
g++ -std=c++17 -O1 -shared -fPIC -DNODE_GYP_MODULE_NAME=tfjs_binding -I"$headers" -I"$wheel/include" \
  "$package"/binding/*.cc -L"$wheel" -l:libtensorflow_cc.so.2 -l:libtensorflow_framework.so.2 -Wl,-rpath,"$wheel" \
  -o "$package/lib/napi-v8/tfjs_binding.node"
