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

# is_fresh STAMP: true if no source of the .NET projects is newer than that file.
is_fresh() {
    [ -e "$1" ] && [ -z "$(find "$root"/src/{DacFast*,Native.props} "$root/include/libdacfast.h" "$root"/*.props "$root/global.json" -newer "$1" -print -quit)" ]
}

# compile PROJECT LEVEL FOLDER [PROPERTY...]: builds a project natively for an instruction level, into FOLDER/work/out.
compile() {
    local project=$1 level=$2 folder=$3
    shift 3
    # Intermediate files are kept apart from those of other builds, which use other compiler options.
    # The ordinary build runs the analyzers, and the native compiler gives its own warnings.
    dotnet publish "$root/src/$project" --configuration Release --use-current-runtime --disable-build-servers --verbosity quiet \
        --artifacts-path "$folder/work" --output "$folder/work/out" "-p:Level=$level" -p:RunAnalyzers=false "$@" >&2 </dev/null
}

# publish LEVEL FOLDER [PROPERTY...]: builds the native binary as FOLDER/dacfast.
publish() {
    # A rename leaves running copies of the old binary undisturbed.
    compile DacFast.Cli "$@" && mv -f "$2/work/out/DacFast.Cli" "$2/dacfast"
}

# publish_library LEVEL FOLDER TARGET: builds the C library as TARGET/libdacfast.so.
publish_library() {
    compile DacFast.Native "$1" "$2" && mv -f "$2/work/out/DacFast.Native.so" "$3/libdacfast.so"
}
