# Shared by the scripts in this folder. They set $root to the repository before they source it.
# shellcheck shell=bash
export DOTNET_NOLOGO=1 DOTNET_CLI_TELEMETRY_OPTOUT=1

# shellcheck source=tools/cpu-level.sh
. "${root:?}/tools/cpu-level.sh"

need_sdk() {
    command -v dotnet >/dev/null && return
    echo "dacfast: building needs the .NET 10 SDK, and dotnet is not on the PATH" >&2
    exit 2
}

have_linker() { command -v clang >/dev/null || command -v gcc >/dev/null; }

# publish LEVEL FOLDER [PROPERTY...]: builds the native binary for an instruction level as FOLDER/dacfast.
publish() {
    local level=$1 folder=$2
    shift 2
    # Intermediate files are kept apart from those of other builds, which use other compiler options.
    dotnet publish "$root/src/DacFast.Cli" --configuration Release --use-current-runtime --disable-build-servers --verbosity quiet \
        --artifacts-path "$folder/work" --output "$folder/work/out" "-p:Level=$level" "$@" >&2 </dev/null || return
    # A rename leaves running copies of the old binary undisturbed.
    mv -f "$folder/work/out/DacFast.Cli" "$folder/dacfast"
}
