#!/bin/sh
# Sends the live workload through a private Squid on loopback.
# Usage: scripts/live-squid.sh [FLAG of wlancache-loadgen live]...
#   CACHE_MB  the size of its cache_dir; by default 13, which is 10% of the catalogue rounded up
#   POLICY    lru (Squid's default), "heap GDSF" or "heap LFUDA"
#   PORT      where it listens
set -eu

loadgen=${BUILD:-$(dirname "$0")/../build}/wlancache-loadgen
port=${PORT:-31280}
PATH=$PATH:/usr/sbin
if ! command -v squid >/dev/null; then
    echo "$0: Squid is not installed (on Debian: apt-get install squid)" >&2
    exit 1
fi

folder=$(mktemp -d)
squid_pid=
live_pid=
clean_up() {
    for pid in $live_pid $squid_pid; do
        kill "$pid" 2>/dev/null || true
        wait "$pid" 2>/dev/null || true
    done
    rm -rf "$folder"
}
trap clean_up EXIT
trap 'exit 1' HUP INT TERM

# A cache_dir, because at a live run's pace cache_mem gets far fewer hits than its policy should.
cat >"$folder/squid.conf" <<END
http_port 127.0.0.1:$port
http_access allow localhost
cache_mem 0
cache_replacement_policy ${POLICY:-lru}
cache_dir ufs $folder/cache ${CACHE_MB:-13} 1 1
cache_swap_low 98
cache_swap_high 99
visible_hostname localhost
dns_nameservers 127.0.0.1
pinger_enable off
shutdown_lifetime 0 seconds
pid_filename none
access_log none
cache_log /dev/null
END
if [ "$(id -u)" = 0 ]; then
    echo 'cache_effective_user nobody' >>"$folder/squid.conf"
    chown nobody "$folder"
fi
squid -N -z -n "live$$" -f "$folder/squid.conf" 2>"$folder/log" || cat "$folder/log" >&2
squid -N -d 1 -n "live$$" -f "$folder/squid.conf" 2>"$folder/log" &
squid_pid=$!

tries=0
until grep -qs 'Accepting HTTP' "$folder/log"; do
    tries=$((tries + 1))
    if [ "$tries" -gt 200 ] || ! kill -0 "$squid_pid" 2>/dev/null; then
        cat "$folder/log" >&2
        echo "$0: Squid did not start" >&2
        exit 1
    fi
    sleep 0.1
done
# In the background, since a shell takes no signal while it waits for a foreground command.
"$loadgen" live --proxy "127.0.0.1:$port" "$@" &
live_pid=$!
wait "$live_pid"
live_pid=
