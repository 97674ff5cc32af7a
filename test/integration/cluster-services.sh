#!/usr/bin/env bash
# PostgreSQL, Redis and an S3 server (moto) on loopback, for the cluster tests and benchmarks.
#
#   cluster-services.sh install                   Debian's packages, and moto in a virtual environment
#   cluster-services.sh start FOLDER [SERVICE...] picks free ports once, and writes the settings to FOLDER/env
#   cluster-services.sh stop FOLDER [SERVICE...]  stops them as a crash would; Redis and moto lose their data
#
# SERVICE is postgres, redis or s3; all three by default.
set -euo pipefail

MOTO_HOME="${XDG_CACHE_HOME:-$HOME/.cache}/fitserve/moto"
PATH="$PATH:$MOTO_HOME/bin"

postgres_tools() { find /usr/lib/postgresql -name initdb -printf '%h\n' 2>/dev/null | sort -V | tail -1; }

as_root() { if [ "$(id -u)" = 0 ]; then "$@"; else sudo "$@"; fi; }

# PostgreSQL refuses to run as root.
postgres_tool() {
  local tool
  tool="$(postgres_tools)/$1"
  shift
  if [ "$(id -u)" = 0 ]; then runuser -u postgres -- "$tool" "$@"; else "$tool" "$@"; fi
}

install_services() {
  local packages=()
  [ -n "$(postgres_tools)" ] || packages+=(postgresql)
  command -v redis-server >/dev/null || packages+=(redis-server)
  if [ ${#packages[@]} -gt 0 ]; then
    as_root apt-get update -qq
    as_root env DEBIAN_FRONTEND=noninteractive apt-get install -y -qq --no-install-recommends "${packages[@]}"
  fi
  if ! moto_server --help >/dev/null 2>&1; then
    python3 -m venv "$MOTO_HOME"
    "$MOTO_HOME/bin/pip" install --quiet 'moto[s3]' flask flask-cors
  fi
}

# Below the ports that the system hands out, so that nothing else is given it while its service is stopped.
port_of() {
  if [ ! -e "$1.port" ]; then
    node -e "
      const server = net.createServer();
      const listen = () => server.listen(require('crypto').randomInt(10000, 32000), '127.0.0.1');
      server.on('error', listen).on('listening', () => { console.log('%d', server.address().port); server.close(); });
      listen();" >"$1.port"
  fi
  cat "$1.port"
}

wait_until() {
  for _ in $(seq 1200); do
    "$@" >/dev/null 2>&1 && return
    sleep 0.1
  done
  echo "gave up waiting for: $*" >&2
  return 1
}

start_postgres() {
  if [ ! -d postgres ]; then
    mkdir postgres
    [ "$(id -u)" != 0 ] || chown postgres postgres
    postgres_tool initdb -D "$PWD/postgres" -U fitserve --auth=trust --no-sync -E UTF8 --locale=C >/dev/null
  fi
  postgres_tool pg_ctl start -s -w -D "$PWD/postgres" -l "$PWD/postgres/log" \
    -o "-h 127.0.0.1 -p $(port_of postgres) -k '' -c recovery_init_sync_method=syncfs"
  echo "FITSERVE_DATABASE_URL=postgres://fitserve@127.0.0.1:$(port_of postgres)/postgres" >postgres.env
}

start_redis() {
  local port
  port="$(port_of redis)"
  redis-server --bind 127.0.0.1 --port "$port" --save '' --maxmemory-policy noeviction >redis.log 2>&1 &
  echo $! >redis.pid
  wait_until redis-cli -p "$port" ping
  echo "FITSERVE_QUEUE_URL=redis://127.0.0.1:$port" >redis.env
}

start_s3() {
  local endpoint
  endpoint="http://127.0.0.1:$(port_of s3)"
  if [ -x "$MOTO_HOME/bin/moto_server" ]; then PATH="$MOTO_HOME/bin:$PATH"; fi
  moto_server -H 127.0.0.1 -p "$(port_of s3)" >s3.log 2>&1 &
  echo $! >s3.pid
  wait_until curl -fs --noproxy '*' -X PUT "$endpoint/fitserve"
  printf '%s\n' "FITSERVE_ARTIFACTS_URL=s3://fitserve/artifacts?endpoint=$endpoint" \
    AWS_ACCESS_KEY_ID=test AWS_SECRET_ACCESS_KEY=test AWS_EC2_METADATA_DISABLED=true >s3.env
}

stop_service() {
  if [ "$1" = postgres ]; then
    [ ! -e postgres/postmaster.pid ] || postgres_tool pg_ctl stop -s -w -m immediate -D "$PWD/postgres"
  elif [ -e "$1.pid" ]; then
    kill -9 "$(cat "$1.pid")" 2>/dev/null || true
    rm "$1.pid"
  fi
}

command="${1:?usage: cluster-services.sh install | start FOLDER [SERVICE...] | stop FOLDER [SERVICE...]}"
if [ "$command" = install ]; then
  install_services
  exit
fi
mkdir -p "${2:?name a folder}"
cd "$2"
chmod a+x .
shift 2
[ $# -gt 0 ] || set -- postgres redis s3
for service in "$@"; do
  if [ "$command" = start ]; then "start_$service"; else stop_service "$service"; fi
done
[ "$command" != start ] || cat ./*.env >env
