#!/bin/sh
# Starts the build of DacFast that suits this node's CPU and C library.
# DACFAST_LEVEL (x86-64-v2, -v3 or -v4) and DACFAST_LINK (dynamic or static) override the choice.
self=$(readlink -f "$0")
builds=${self%/*}/../libexec
# shellcheck source=tools/cpu-level.sh
. "$builds/cpu-level.sh"

# A CPU runs the builds for every level below its own, so the highest that the archive holds will do.
reached=
for lower in x86-64-v4 x86-64-v3 x86-64-v2 baseline; do
    [ "$lower" != "$level" ] || reached=yes
    if [ -n "$reached" ] && [ -d "$builds/$lower" ]; then
        level=$lower
        break
    fi
done

if [ ! -d "$builds/$level" ]; then
    echo "dacfast: this archive has no build for this CPU ($(uname -m), level $level); it holds: $(cd "$builds" && echo */)" >&2
    exit 3
fi

# The dynamic build can load MPI and plug-ins, but needs a glibc as new as the one that it was linked against.
if [ -z "${DACFAST_LINK:-}" ]; then
    read -r needed <"$builds/glibc"
    found=$(getconf GNU_LIBC_VERSION 2>/dev/null)
    found=${found#glibc }
    DACFAST_LINK=static
    [ -z "$found" ] || [ "$(printf '%s\n' "$needed" "$found" | sort -t. -k1,1n -k2,2n | head -n 1)" != "$needed" ] || DACFAST_LINK=dynamic
fi

exec "$builds/$level/dacfast-$DACFAST_LINK" "$@"
