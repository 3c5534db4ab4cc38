"""`geotdoa keygen`, with libzmq itself as the judge of a pair."""
import ctypes
import os
import stat

from harness import geotdoa


def public_half(secret):
    public = ctypes.create_string_buffer(41)
    assert ctypes.CDLL("libzmq.so.5").zmq_curve_public(public, secret.encode()) == 0
    return public.value.decode()


def test_the_secret_is_private_and_the_public_key_is_printed(tmp_path):
    path = tmp_path / "my centre.key"
    done = geotdoa("keygen", path, preexec_fn=lambda: os.umask(0))
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    secret = path.read_text().split()[-1]
    assert done.stdout == public_half(secret) + "\n"
    assert secret not in done.stdout + done.stderr
    assert geotdoa("keygen", "--show", path).stdout == done.stdout


def test_keys_differ_and_never_start_a_comment(tmp_path):
    keys = {geotdoa("keygen", tmp_path / f"{n}.key").stdout for n in range(12)}
    assert len(keys) == 12
    assert all(key[0].isalnum() and "#" not in key for key in keys)


def test_a_key_is_never_replaced(tmp_path):
    path = tmp_path / "a.key"
    geotdoa("keygen", path)
    before = path.read_bytes()
    assert f"{path} exists" in geotdoa("keygen", path, status=1).stderr
    assert path.read_bytes() == before


def test_a_key_that_all_can_read_gets_a_warning(tmp_path):
    path = tmp_path / "a.key"
    geotdoa("keygen", path)
    assert geotdoa("keygen", "--show", path).stderr == ""
    path.chmod(0o644)
    assert "chmod 600" in geotdoa("keygen", "--show", path).stderr


def test_a_missing_file_or_folder_is_named(tmp_path):
    path = tmp_path / "none/a.key"
    assert str(path) in geotdoa("keygen", path, status=1).stderr
    assert str(path) in geotdoa("keygen", "--show", path, status=2).stderr
