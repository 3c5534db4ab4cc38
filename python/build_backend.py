"""How pip makes the wheel (PEP 517): CMake builds and lays out the package, and this zips it.

`--config-settings build-dir=FOLDER` builds there, and takes a tree that is configured as it is."""
import base64
import hashlib
import os
import subprocess
import sysconfig
import tempfile
import zipfile
from pathlib import Path


def cmake(*words: object) -> None:
    subprocess.run(["cmake", *map(str, words)], check=True)


def write_wheel(site: Path, folder: Path) -> str:
    """The library is called through ctypes, so one wheel serves every Python of its machine."""
    info, = site.glob("*.dist-info")
    tag = "py3-none-" + sysconfig.get_platform().replace("-", "_")
    (info / "WHEEL").write_text(
        f"Wheel-Version: 1.0\nGenerator: geotdoa\nRoot-Is-Purelib: false\nTag: {tag}\n")
    name, record = f"{info.stem}-{tag}.whl", ""
    with zipfile.ZipFile(folder / name, "w", zipfile.ZIP_DEFLATED,
                         strict_timestamps=False) as wheel:
        for path in sorted(filter(Path.is_file, site.rglob("*"))):
            digest = base64.urlsafe_b64encode(hashlib.sha256(path.read_bytes()).digest()).decode()
            record += (f"{path.relative_to(site)},sha256={digest.rstrip('=')},"
                       f"{path.stat().st_size}\n")
            wheel.write(path, path.relative_to(site))
        wheel.writestr(f"{info.name}/RECORD", f"{record}{info.name}/RECORD,,\n")
    return name


def build_wheel(wheel_directory: str, config_settings: dict[str, str] | None = None,
                metadata_directory: str | None = None) -> str:
    with tempfile.TemporaryDirectory() as scratch:
        tree = Path((config_settings or {}).get("build-dir", f"{scratch}/build"))
        if not (tree / "CMakeCache.txt").exists():
            cmake("-S", ".", "-B", tree, "-DGEOTDOA_SERVICE=OFF", "-DGEOTDOA_CAPTURE=OFF")
        cmake("--build", tree, "--parallel", len(os.sched_getaffinity(0)),
              "--target", "geotdoa", "geotdoa_python")
        cmake("--install", tree, "--component", "python", "--strip", "--prefix", scratch)
        return write_wheel(Path(scratch, "lib/python3/dist-packages"), Path(wheel_directory))


def build_sdist(sdist_directory: str, config_settings: dict[str, str] | None = None) -> str:
    raise UnsupportedOperation("geotdoa's source is its git repository; build a wheel from that")


class UnsupportedOperation(Exception):
    """The name by which PEP 517 lets a back end decline."""
