"""`./run test install`: the .deb files, and a clone's build, as an ordinary user meets them.

Everything happens in one temporary folder, so nothing is left on the machine."""
import csv
import os
import pwd
import re
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]
# What a cluster's build may use, with the library that each names.
MODULES = {"erfa": "erfa", "libisal": "isal", "libzstd": "zstd", "jansson": "jansson",
           "gsl": "gsl", "OpenCL": "OpenCL", "clFFT": "clFFT", "libdeflate": "deflate",
           "libarchive": "archive", "libutf8proc": "utf8proc", "expat": "expat"}
PACKAGES = ("geotdoa", "geotdoa-capture", "python3-geotdoa")
NOT_FOR_CLUSTERS = "zmq|microhttpd|usb|Soapy|libgps"


def output(*words, **options):
    done = subprocess.run([*map(str, words)], capture_output=True, text=True, check=False,
                          stdin=subprocess.DEVNULL, **options)
    assert done.returncode == 0, f"{words}:\n{done.stdout}{done.stderr}"
    return done.stdout


class User:
    """Not root, and with no home, as on a cluster's node or under systemd."""

    def __init__(self, folder):
        self.folder = folder
        self.identity = {}
        if os.geteuid() == 0:
            account = pwd.getpwnam("nobody")
            self.identity = {"user": account.pw_uid, "group": account.pw_gid, "extra_groups": []}
            os.chown(folder, account.pw_uid, account.pw_gid)

    def run(self, *words, **variables):
        environment = {"PATH": "/usr/bin:/bin", "HOME": "/nonexistent", "TMPDIR": self.folder,
                       **variables}
        return output(*words, cwd=self.folder, env=environment, **self.identity)


@pytest.fixture(scope="module")
def user():
    os.umask(0o022)
    with tempfile.TemporaryDirectory(prefix="geotdoa-install-") as folder:
        yield User(Path(folder))


def delays_ns(table):
    with open(table, newline="", encoding="utf-8") as text:
        return {(row["time"], row["station"], row["reference"]): float(row["tdoa_ns"])
                for row in csv.DictReader(text)}


def check_simulates_and_processes(user, prefix, name):
    program = prefix / "bin/geotdoa"
    user.run(program, "simulate", prefix / "share/doc/geotdoa/examples/network.ini", "-o", name,
             "--from", "2016-06-12T12:00:00Z", "--to", "2016-06-12T12:00:59Z", "--jitter-ns", 0)
    user.run(program, "process", f"{name}/network.ini", "-o", f"{name}/out")
    truth = delays_ns(user.folder / name / "truth.csv")
    found = delays_ns(user.folder / name / "out/tdoa/2016-06-12.csv")
    assert len(found) == 600 and found.keys() == truth.keys()
    assert statistics.fmean((found[key] - truth[key]) ** 2 for key in truth) ** 0.5 < 2
    assert (user.folder / name / "out/positions/2016-06-12.csv").exists()


def check_python(user, python, name, **variables):
    """The package gives the TDOA that the command gives."""
    assert user.run(python, "-c", f"""if True:
        import geotdoa, numpy
        signal = numpy.random.default_rng(1).normal(size=10240)
        rows = geotdoa.correlate([[signal, numpy.roll(signal, 50)]], 50e6)
        ours = geotdoa.process("{name}/network.ini", "{name}/ours").tdoa
        print(rows.tdoa_ns[0].round(), len(ours), ours.equals(geotdoa.read("{name}/out").tdoa))
        """, **variables) == "1000.0 600 True\n"


def check_names_no_checkout(prefix, checkout):
    for path in [*prefix.glob("bin/*"), *prefix.glob("lib*/**/*.*")]:
        assert path.is_dir() or os.fsencode(f"{checkout}/") not in path.read_bytes(), path


def package(name):
    path, = SOURCE.glob(f"build/packages/{name}_*.deb")
    return path


def test_each_package_depends_on_its_own_libraries():
    centre, station = (output("dpkg-deb", "--field", package(name), "Depends")
                       for name in ("geotdoa", "geotdoa-capture"))
    for name in ("opencl-icd", "clfft", "gsl", "microhttpd"):
        assert name in centre and name not in station
    for name in ("libusb", "soapysdr", "libgps"):
        assert name in station and name not in centre
    assert "libzmq" in centre and "libzmq" in station and "geotdoa" not in centre + station


def test_the_packages_install_work_and_go(user):
    root = user.folder / "root"
    database = root / "var/lib/dpkg"
    (database / "updates").mkdir(parents=True)
    # With a copy of this machine's list of packages, dpkg checks the dependencies.
    shutil.copy("/var/lib/dpkg/status", database)
    dpkg = ["dpkg", f"--root={root}", f"--log={root}/log", "--force-script-chrootless",
            "--force-not-root", "--force-bad-path", "--no-triggers"]
    output(*dpkg, "--install", *map(package, PACKAGES))
    prefix = root / "usr"
    for path in ("include/geotdoa.h", "lib/udev/rules.d/60-geotdoa.rules",
                 "lib/systemd/system/geotdoa-serve.service",
                 "lib/systemd/system/geotdoa-capture@.service",
                 "share/man/man1/geotdoa-process.1.gz", "share/man/man1/geotdoa-capture.1.gz",
                 "share/bash-completion/completions/geotdoa",
                 "share/bash-completion/completions/geotdoa-capture"):
        user.run("test", "-r", prefix / path)
    if shutil.which("systemd-sysusers"):
        assert (root / "etc/passwd").read_text().startswith("geotdoa:")
    check_names_no_checkout(prefix, SOURCE)
    assert user.run(prefix / "bin/geotdoa-capture", "--version").startswith("geotdoa-capture ")
    check_simulates_and_processes(user, prefix, "from-packages")
    check_python(user, "python3", "from-packages", PYTHONPATH=prefix / "lib/python3/dist-packages")

    output(*dpkg, "--purge", *PACKAGES)
    assert not [path for path in prefix.glob("**/*") if not path.is_dir()]


def test_a_station_makes_its_package_alone(tmp_path):
    said = output("cmake", "-S", SOURCE, "-B", tmp_path, "-G", "Ninja", "-DGEOTDOA_STATION_ONLY=ON")
    assert "libusb" in said and not re.search("OpenCL|clFFT|gsl|microhttpd|libarchive", said)
    output("cmake", "--build", tmp_path, "--target", "package")
    made, = tmp_path.glob("*.deb")
    assert output("dpkg-deb", "--field", made, "Package") == "geotdoa-capture\n"
    assert "libusb" in output("dpkg-deb", "--field", made, "Depends")


def copy_libraries(folder):
    """A prefix that holds only what a cluster's build may use."""
    (folder / "lib/pkgconfig").mkdir(parents=True)
    for module, name in MODULES.items():
        for library in Path(output("cc", f"-print-file-name=lib{name}.so").strip()).parent.glob(
                f"lib{name}.so*"):
            shutil.copy(library, folder / "lib")
        (folder / f"lib/pkgconfig/{module}.pc").write_text(
            f"Name: {module}\nDescription: a copy\n"
            f"Libs: -L{folder}/lib {output('pkg-config', '--libs-only-l', module)}"
            f"Version: {output('pkg-config', '--modversion', module)}")
    (folder / "lib/pkgconfig/OpenCL.pc").unlink()  # as in a vendor's toolkit


def test_a_clone_builds_without_root_and_outlives_its_checkout(user):
    libraries, clone, prefix = (user.folder / name for name in ("libraries", "clone", "my tools"))
    copy_libraries(libraries)
    output("git", "clone", "--quiet", SOURCE.as_uri(), clone)
    if user.identity:
        output("chown", "-R", user.identity["user"], clone)
    user.run("cmake", "-S", clone, "-B", clone / "build", "-G", "Ninja", "-DGEOTDOA_SERVICE=OFF",
             "-DGEOTDOA_CAPTURE=OFF", f"-DCMAKE_PREFIX_PATH={libraries}",
             f"-DCMAKE_INSTALL_PREFIX={prefix}", PKG_CONFIG_LIBDIR="/nonexistent")
    user.run("cmake", "--build", clone / "build")
    user.run("cmake", "--install", clone / "build")
    user.run("python3", "-m", "venv", "--system-site-packages", "venv")
    user.run("venv/bin/pip", "install", "--no-index", "--no-build-isolation", clone,
             "--config-settings", "build-dir=build")
    shutil.rmtree(clone)

    assert os.listdir(prefix / "bin") == ["geotdoa"]
    check_names_no_checkout(prefix, clone)
    for binary in (prefix / "bin/geotdoa", next(prefix.glob("lib*/libgeotdoa.so"))):
        loaded = user.run("ldd", binary)
        assert not re.search(NOT_FOR_CLUSTERS, loaded)
        for name in ("erfa", "gsl", "clFFT", "OpenCL"):
            assert f"=> {libraries}/lib/lib{name}.so" in loaded
    check_simulates_and_processes(user, prefix, "from-clone")
    check_python(user, "venv/bin/python", "from-clone")
