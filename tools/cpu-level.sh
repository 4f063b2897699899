# Sets $level to the highest x86-64 level that this CPU supports, or to "baseline".
# A binary aborts on a CPU below its level. DACFAST_LEVEL overrides the choice.
# shellcheck shell=sh
cpu_flags=
if [ -r /proc/cpuinfo ]; then
    while IFS=: read -r cpu_key cpu_value; do
        case $cpu_key in flags*) cpu_flags="$cpu_value " && break ;; esac
    done </proc/cpuinfo
fi

cpu_has() {
    for cpu_flag; do
        case $cpu_flags in *" $cpu_flag "*) ;; *) return 1 ;; esac
    done
}

level=baseline
cpu_has cx16 lahf_lm popcnt sse4_1 sse4_2 ssse3 && level=x86-64-v2 &&
    cpu_has avx avx2 bmi1 bmi2 f16c fma abm movbe xsave && level=x86-64-v3 &&
    cpu_has avx512f avx512bw avx512cd avx512dq avx512vl && level=x86-64-v4

# Some virtual machines leave flags out of /proc/cpuinfo. From glibc 2.33 the loader asks the CPU itself, as the binary will.
case $(/lib64/ld-linux-x86-64.so.2 --help 2>/dev/null) in
*"x86-64-v4 (supported"*) level=x86-64-v4 ;;
*"x86-64-v3 (supported"*) level=x86-64-v3 ;;
*"x86-64-v2 (supported"*) level=x86-64-v2 ;;
esac
level=${DACFAST_LEVEL:-$level}
