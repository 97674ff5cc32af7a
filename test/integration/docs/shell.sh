# Read before each shell block of the manual. The commands run for real; this only keeps them short and on loopback.
# It is given CHECKOUT, TIME_LIMIT, and PORT and STORE of the server that the pages share.
set -euo pipefail

servers=()
trap 'for pid in "${servers[@]}"; do kill "$pid"; wait "$pid" || true; done' EXIT

command_line="$CHECKOUT/dist/server/cli/main.js"

# Returns once the server is ready. The rest of the block then finds it at $PORT.
serve_in_background() {
  : >serve.log
  node "$command_line" "$@" --host 127.0.0.1 --port 0 --http-port 0 --data-dir served 2>>serve.log &
  servers+=($!)
  until grep -q '"msg":"ready"' serve.log; do
    kill -0 $! 2>/dev/null || { cat serve.log >&2 && exit 1; }
    sleep 0.05
  done
  PORT=$(sed -n 's/.*"address":"[^"]*:\([0-9]*\)".*/\1/p' serve.log)
}

# The shared server is warm, and waits for a job that is late. A later flag overrides an earlier one.
fitserve() {
  local shared=(env "FITSERVE_SERVER=127.0.0.1:$PORT" "FITSERVE_DATA_DIR=$STORE" node "$command_line" "$@")
  case "$*" in
    serve*) serve_in_background "$@" ;;
    *--plugin*) node "$command_line" "$@" ;;
    train*) "${shared[@]}" --time-limit "$TIME_LIMIT" ;;
    tune*) "${shared[@]}" --trials 2 --max-resource 3 ;;
    *) "${shared[@]}" ;;
  esac
}

npx() {
  [ "$1" = fitserve ]
  "$@"
}

npm() {
  case "$*" in
    'run demo') node "$CHECKOUT/dist/examples/demo.js" --seconds "$TIME_LIMIT" ;;
    *) grep -qE "^ *(\w+=\S+ )?npm $*\$" "$CHECKOUT/.ci/run" || { echo ".ci/run does not run: npm $*" >&2 && exit 1; } ;;
  esac
}

# Reads the files and lists what they hold, in place of serving them.
tensorboard() { command tensorboard "$@" --inspect | grep '^ *loss$'; }

perf_analyzer() { command perf_analyzer "$@" --measurement-mode count_windows --stability-percentage 999; }

# With no cluster: `helm install NAME CHART --values FILE` renders the chart and checks it against Kubernetes' schemas.
helm() {
  [ "$1 $4" = 'install --values' ]
  python "$CHECKOUT/test/integration/deploy/render_chart.py" "$3" "$5"
}
