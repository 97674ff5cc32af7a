#!/usr/bin/env bash
# Installs the peers under the given folder, outside the checkout, for `npm run bench -- --peers FOLDER`.
# The benchmarks also need grpcurl on PATH, and Debian's nghttp2-client, prometheus and libb64-0d.
set -euo pipefail
folder="${1:?usage: install.sh FOLDER}"

environment() {
  python3 -m venv "$folder/$1"
  "$folder/$1/bin/pip" install "${@:2}"
}

environment main autogluon.timeseries==1.6.3 'autogluon.tabular[lightgbm,catboost,xgboost]==1.6.3' \
  gluonts==0.17.0 statsforecast==2.0.3 fev==0.10.0 optuna==5.1.0 greenlet lightgbm==4.7.0 torch==2.13.0 \
  scikit-learn onnx onnxruntime skl2onnx pandas pyarrow XlsxWriter \
  chronos-forecasting sentence-transformers timm torchvision transformers
# These three each pin packages that the others cannot live with.
environment mlserver mlserver==1.7.1 onnxruntime
environment triton nvidia-pytriton onnxruntime
environment perf-analyzer --no-deps tritonclient==2.41.1 nvidia-cuda-runtime-cu12

# The encoder of the matching benchmarks, and an ONNX graph of it.
download() { "$folder/main/bin/hf" download "$@" --local-dir "$folder/encoders/minilm"; }
download sentence-transformers/all-MiniLM-L6-v2 --include '*.json' --include model.safetensors
download Xenova/all-MiniLM-L6-v2 onnx/model.onnx
