"""The builder's rules, on small stand-ins for the packages that it fetches."""

import hashlib
import io
import marshal
import os
import re
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

import pytest

from bundle import manual, packing, runtime, wheels
from bundle.parts import PYTHON_VERSION, BundleError, Part, files_in, run, write

ROOT = Path(__file__).parents[2]


def fill(folder, names):
    for name in names:
        write(folder / name, name.encode())
    return folder


def make_wheel(folder, names):
    path = folder / "Some_Thing-1.2-cp311-cp311-win_amd64.whl"
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            archive.writestr(name, name)
    return path


def test_a_wheel_loses_only_what_nothing_runs_and_gives_up_its_licences(tmp_path):
    kept = [
        "thing/__init__.py",
        "thing/test.py",
        "thing/testing/tools.py",
        "thing/licenses/__init__.py",
        "thing/vendored/LICENSE.md",
        "thing.libs/blas.dll",
        "thing-1.2.dist-info/licenses/AUTHORS",
        "thing-1.2.dist-info/COPYING",
    ]
    dropped = ["thing/tests/test_a.py", "thing/a.pyi", "thing/a.h", "thing-1.2.data/scripts/thing"]
    wheel = make_wheel(tmp_path, [*kept, *dropped, "thing-1.2.data/platlib/moved.dll"])
    part = wheels.unpack_wheel(wheel, tmp_path / "site")
    assert set(files_in(tmp_path / "site")) == {*kept, "moved.dll"}
    assert (part.name, part.version, part.archive) == ("some-thing", "1.2", wheel.name)
    assert part.sha256 == hashlib.sha256(wheel.read_bytes()).hexdigest()
    assert set(part.licence_texts) == {"AUTHORS", "COPYING", "thing/vendored/LICENSE.md"}


def test_a_wheel_cannot_write_outside_its_folder(tmp_path):
    with pytest.raises(BundleError, match="outside its folder"):
        wheels.unpack_wheel(make_wheel(tmp_path, ["../a.py"]), tmp_path / "site")


def test_a_package_with_no_wheel_gives_its_pure_python(tmp_path):
    source = tmp_path / "crcmod-1.7.tar.gz"
    with tarfile.open(source, "w:gz") as archive:
        for name in ("LICENSE", "python2/crcmod/old.py", "python3/crcmod/a.py", "python3/src/a.c"):
            archive.addfile(tarfile.TarInfo(f"crcmod-1.7/{name}"), io.BytesIO())
    part = wheels.unpack_source("crcmod==1.7", source, tmp_path / "site")
    assert list(files_in(tmp_path / "site")) == ["crcmod/a.py"]
    assert list(part.licence_texts) == ["LICENSE"]


def test_a_version_that_is_not_pinned_stops_the_build():
    constraints = "a==1\nb==2 ; sys_platform == 'win32'\n"
    assert wheels.pinned_versions("a==1\nb==2\n", constraints) == ["a==1", "b==2"]
    with pytest.raises(BundleError, match="lacks c==3"):
        wheels.pinned_versions("a==1\nc==3\n", constraints)


def test_every_extra_that_a_command_requires_is_shipped():
    code = " ".join(path.read_text("utf-8") for path in ROOT.glob("stnlive/cli/*.py"))
    required = set(re.findall(r'\brequire\("\w+", "(\w+)"\)', code))
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert required == set(wheels.EXTRAS) <= set(project["optional-dependencies"])


def test_python_keeps_its_dlls_beside_it_and_must_be_the_pinned_build(tmp_path):
    kept = ["python.exe", "python311.dll", "DLLs/_ssl.pyd", "Lib/os.py", "Lib/unittest/case.py"]
    dropped = ["python.pdb", "DLLs/_tkinter.pyd", "Lib/test/a.py", "Lib/__pycache__/os.pyc"]
    others = ["Library/bin/ffi-8.dll", "Library/bin/openssl.exe", "info/licenses/LICENSE"]
    package = fill(tmp_path / "package", kept + dropped + others)
    record = {"name": "python", "version": "3.11.0", "fn": "python.conda", "sha256": "abc"}
    record["extracted_package_dir"] = str(package)
    with pytest.raises(BundleError, match=r"python\.conda: its checksum"):
        runtime.unpack(record, tmp_path / "python", "def")
    part = runtime.unpack(record, tmp_path / "python", "abc")
    assert set(files_in(tmp_path / "python")) == {*kept, "ffi-8.dll"}
    assert list(part.licence_texts) == ["LICENSE"]
    assert f"\npython={PYTHON_VERSION}." in runtime.PINS.read_text()


def test_bytecode_is_used_whatever_the_times_and_names_no_folder(tmp_path, monkeypatch):
    monkeypatch.setattr(packing, "PYTHON_VERSION", "{}.{}".format(*sys.version_info))
    monkeypatch.setenv("PYTHONPYCACHEPREFIX", str(tmp_path / "elsewhere"))
    module = tmp_path / "built/lib/shipped.py"
    write(module, b"print('from bytecode')")
    packing.compile_bytecode(tmp_path / "built")
    (bytecode,) = module.parent.glob("__pycache__/*.pyc")
    assert Path(marshal.loads(bytecode.read_bytes()[16:]).co_filename) == Path("lib/shipped.py")
    module.write_text("print('from source')")
    os.utime(module, (0, 0))
    importing = f"import sys; sys.path.append({str(module.parent)!r}); import shipped"
    assert subprocess.check_output([sys.executable, "-IS", "-c", importing]).strip() == (
        b"from bytecode"
    )


def test_a_part_with_no_licence_stops_the_build(tmp_path):
    parts = [Part("a", "1", {"deep/COPYING": b"terms"}), Part("libsqlite", "3", {})]
    packing.write_licences(tmp_path, parts)
    assert list(files_in(tmp_path / "licences")) == ["a/deep/COPYING", "libsqlite/README.txt"]
    with pytest.raises(BundleError, match="b has no licence"):
        packing.write_licences(tmp_path, [Part("b", "1", {})])


def test_the_manual_comes_with_licences_and_without_hidden_files(tmp_path):
    with pytest.raises(BundleError, match="make docs"):
        manual.install(tmp_path / "docs", tmp_path / "out")
    built = fill(tmp_path / "docs", ["docs/index.html", ".doctrees/index.doctree", ".buildinfo"])
    parts = manual.install(built, tmp_path / "out")
    assert set(files_in(tmp_path / "out")) == {"manual.html", "manual/docs/index.html"}
    assert [len(part.licence_texts) for part in parts] == [1, 1, 1]


def test_launchers_suit_cmd_and_each_build_has_its_own_cache(tmp_path):
    caches = set()
    for sha256 in ("abc", "def"):
        packing.write_launchers(tmp_path, [Part("stnlive", "1", {}, "a.whl", sha256)])
        for name, command in (("stnlive", "theatre"), ("rehearse", "theatre --rehearse")):
            text = (tmp_path / f"{name}.bat").read_bytes().decode("ascii")
            assert text.count("\n") == text.count("\r\n")
            assert f'python.exe" -m stnlive {command}\r\n' in text
            assert set(re.findall(r"goto (\w+)", text)) == set(re.findall(r"\n:(\w+)", text))
            # Outside quotes, an & in the folder's name would begin another command.
            assert not re.search("%~[df]|FOLDER", re.sub(r'"[^"\n]*"', "", text))
            caches.add(re.search(r'NUMBA_CACHE_DIR=%LOCALAPPDATA%(.*)"', text)[1])
    assert len(caches) == 2


def test_a_long_path_or_one_of_this_machine_stops_the_build(tmp_path):
    fill(tmp_path, ["a" * 129])
    packing.check(tmp_path, [ROOT])
    write(tmp_path / "page.html", b"built in " + bytes(ROOT))
    with pytest.raises(BundleError, match=r"page\.html: names"):
        packing.check(tmp_path, [ROOT])
    fill(tmp_path, ["a" * 130])
    with pytest.raises(BundleError, match="too long"):
        packing.check(tmp_path, [])


def test_the_zip_has_one_folder_and_ends_with_the_checksums_of_the_rest(tmp_path):
    folder = fill(tmp_path / "stnlive-1", ["stnlive.bat", "python/z.py"])
    packing.write_versions(folder, [Part("numpy", "2.0", {}, "numpy.whl", "abc")])
    packing.write_zip(folder, tmp_path / "out.zip")
    with zipfile.ZipFile(tmp_path / "out.zip") as archive:
        *names, last = archive.namelist()
        listed = [line.split() for line in archive.read(last).decode().splitlines()]
        assert last == "stnlive-1/SHA256SUMS.txt"
        assert {f"stnlive-1/{name}": sha256 for sha256, name in listed} == {
            name: hashlib.sha256(archive.read(name)).hexdigest() for name in names
        }
        versions = archive.read("stnlive-1/VERSIONS.txt").decode()
    assert versions.splitlines()[1].split() == ["numpy", "2.0", "abc", "numpy.whl"]


def test_a_missing_program_is_named():
    with pytest.raises(BundleError, match="no-such-program is not installed"):
        run("no-such-program")
