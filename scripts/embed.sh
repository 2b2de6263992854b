#!/bin/sh
# Writes the table of engine/service/files.h, as C, for the files named. The same files always give
# the same table.
set -eu
export LC_ALL=C

scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

# Flash is scarce, so indentation goes, and so do comments that have their lines to themselves.
shrink() {
    awk '{ sub(/^[ \t]+/, "") }
        /^\/\*/ { in_comment = 1 }
        in_comment && /\*\/./ && /^\/\*/ { in_comment = 0 }
        in_comment { in_comment = !/\*\/$/; next }
        !/^\/\// && NF' "$1"
}

echo '#include "engine/service/files.h"'
echo 'const struct web_file web_files[] = {'
for file in "$@"; do
    gzipped=true
    case $file in
    *.html) type='text/html; charset=utf-8' gzipped=false ;;
    *.css) type='text/css; charset=utf-8' ;;
    *.js) type='text/javascript; charset=utf-8' ;;
    *.svg) type='image/svg+xml' ;;
    *) echo "$0: $file is not of a known type" >&2 && exit 1 ;;
    esac
    shrink "$file" > "$scratch/bytes"
    if $gzipped; then
        gzip -9 -n < "$scratch/bytes" > "$scratch/gzipped"
        mv "$scratch/gzipped" "$scratch/bytes"
    fi
    printf '{"/%s", "%s", %s, %s, (const uint8_t[]){\n' \
        "${file##*/}" "$type" $gzipped "$(wc -c < "$scratch/bytes")"
    od -A n -v -t u1 "$scratch/bytes" | sed 's/[0-9][0-9]*/&,/g'
    echo '0}},'
done
echo '{0}};'
