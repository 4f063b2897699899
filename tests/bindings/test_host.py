"""What the C library leaves of its host's settings, and how the Python package is built."""
import subprocess
import sys
import tarfile
import zipfile

import pytest


@pytest.fixture
def host(compile_host, root, tmp_path):
    compile_host("cc", root / "tests/bindings/host.c", "-lm")
    return lambda *words, limit="unlimited": subprocess.check_output(
        ["prlimit", f"--as={limit}", "./a.out", *map(str, words)], cwd=tmp_path, text=True
    )


def test_traps_and_rounding_change_no_bit_and_are_kept_and_a_fork_is_refused(host):
    assert host().endswith(" kept refused\n") and host(1) == host()


def test_a_host_near_its_limit_of_address_space_gets_an_answer_or_a_reason(host):
    limit = 4000 << 20
    assert host(0, 2500, limit=limit) == host()
    assert "ulimit -v" in host(0, 3600, limit=limit)
    assert "GB of memory" in host(0, 2500, 200_000, limit=limit)


@pytest.mark.parametrize("flag", ["-fdefault-integer-8", "-ffpe-trap=invalid,zero,overflow"])
def test_the_fortran_module_takes_the_flags_of_large_models(flag, compile_host, root, tmp_path):
    def printed(*flags):
        compile_host("gfortran", *flags, root / "include/dacfast.f90", root / "docs/examples/c/track.f90")
        return subprocess.check_output(["./a.out"], cwd=tmp_path)

    assert printed(flag) == printed()


@pytest.fixture
def checkout(root, tmp_path):
    """A copy, so that builds leave nothing in the real one."""
    (tmp_path / "checkout/src").mkdir(parents=True)
    subprocess.run(["cp", "-r", root / "src/python", tmp_path / "checkout/src"], check=True)
    for name in ("LICENSE", "NOTICES.md", "tools"):
        (tmp_path / "checkout" / name).symlink_to(root / name)
    return tmp_path / "checkout/src/python"


def test_an_editable_install_runs(checkout, tmp_path, monkeypatch):
    monkeypatch.delenv("PYTHONPATH")
    python = tmp_path / "venv/bin/python"
    subprocess.run([sys.executable, "-m", "venv", "--system-site-packages", "--without-pip", "venv"], cwd=tmp_path)
    subprocess.run([python, "-m", "pip", "install", "--no-build-isolation", "--no-index", "-e", checkout], check=True)
    code = "import dacfast; print(dacfast.__file__, dacfast.filter([1], 'chain'))"
    printed = subprocess.check_output([python, "-c", code], text=True)
    assert str(checkout) in printed and "log-likelihood" in printed


def test_a_wheel_names_its_glibc_and_holds_its_licences(checkout, tmp_path):
    subprocess.run([sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, checkout], check=True)
    (wheel,) = tmp_path.glob("dacfast-*-py3-none-manylinux_2_*.whl")
    with zipfile.ZipFile(wheel) as archive:
        files = {name.rpartition("/")[2]: archive.read(name) for name in archive.namelist()}
    assert b"Root-Is-Purelib: false" in files["WHEEL"] and b"MIT" in files["LICENSE"]
    assert {"NOTICES.md", "libdacfast.so"} <= files.keys()
    with tarfile.open(next(tmp_path.glob("*.tar.gz"))) as archive:
        assert any(name.endswith("engine/tools/library") for name in archive.getnames())
