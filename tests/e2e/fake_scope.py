"""Hantek scopes on an emulated USB bus. They hold a program to the published protocol: whatever
departs from it is stalled and listed."""
import errno
import itertools
import math
import random
import socket
import struct
import subprocess
import threading
import time

import numpy as np

from stations import EMULATORS

SAMPLES, RATE_HZ, BAND_HZ, PACKET_BYTES = 10240, 50e6, 22e6, 512
FIRMWARE = b"\x02" + random.Random(1).randbytes(0x12bf)
DSO_5200A, DSO_2090 = 0x520a, 0x2090


def signal(second, first_s):
    """The satellite's signal of that second, from `first_s` after it: the same at every station."""
    hz = np.fft.fftfreq(1 << 15, 1 / RATE_HZ)
    phases = np.random.default_rng(second).random(hz.size)
    wave = np.fft.ifft((abs(hz) < BAND_HZ / 2) * np.exp(2j * np.pi * (phases + hz * first_s)))
    return wave[:SAMPLES] / wave.real.std()


class Scope:
    """`pulse_s(second)` is how long after a second the pulse comes, and `delay_s` the signal."""

    def __init__(self, port, product, pulse_s=lambda second: 0, delay_s=0):
        self.port, self.product, self.pulse_s, self.delay_s = port, product, pulse_s, delay_s
        self.wide = product != DSO_2090
        self.external, self.least_level = 3 if self.wide else 2, 0
        self.levels = [0.2, 0.2]  # RMS on CH1 and CH2, of full scale
        self.uploads = 0
        self.power_on()

    def power_on(self):
        self.running = self.held = self.begun = False
        self.memory = bytearray(len(FIRMWARE))
        self.settings, self.reply, self.pulse = {}, b"", None
        self.configured = True  # by the kernel, as usual
        self.host_toggles, self.toggles = {0x02: 0, 0x86: 0}, {0x02: 0, 0x86: 0}

    def cross(self, endpoint, data):
        """What arrives of bulk data. A packet with the wrong toggle is taken for a repeat."""
        assert self.configured
        lost = self.toggles[endpoint] != self.host_toggles[endpoint]
        sender = self.toggles if endpoint & 0x80 else self.host_toggles
        self.toggles[endpoint] = self.host_toggles[endpoint] = (
            sender[endpoint] + math.ceil(len(data) / PACKET_BYTES)) % 2
        return data[lost * PACKET_BYTES:]

    def control(self, direction, request, value, size, data):
        if (direction, request) == (0, 9):  # Hantek's firmware leaves its own toggles as they are
            self.configured, self.host_toggles = True, dict.fromkeys(self.toggles, 0)
        elif not self.running:
            assert (direction, request) == (0x40, 0xa0) and size <= 4096
            if value == 0xe600:
                self.held = data == b"\1"
                self.running = not self.held and self.memory == FIRMWARE
                self.uploads += self.running
            else:
                assert self.held
                self.memory[value:value + size] = data
        elif request == 0xa2:
            assert (direction, value) == (0xc0, 8)
            return b"".join(struct.pack(">HH", 10 + n, 110 + n) for n in range(20))[:size]
        else:
            assert (direction, request, size) in ((0x40, 0xb3, 10), (0x40, 0xb4, 17),
                                                  (0x40, 0xb5, 17))
            self.settings[request] = data
            self.begun, self.reply = request == 0xb3, b""
        return b""

    def trigger_settings(self):
        """The source and the samples before the trigger, once all else is as it must be."""
        assert struct.unpack_from(">HH", self.settings[0xb4]) == (63, 72 + self.wide)
        assert self.settings[0xb5][:8].hex() == ("00fbf702dfbf10fe" if self.wide else
                                                 "00fb0802df4010fe")
        if not self.wide:
            mode = self.settings[1]
            assert mode[2] >> 2 == 0b1001 and mode[3] == 2 and self.settings[7][2] & 15 == 0
            return mode[2] & 3, (mode[6] | mode[7] << 8 | mode[10] << 16) - 0x7ffff + SAMPLES
        assert self.settings[0x0c].hex() == "0c0000000200" and self.settings[0x0e][2] & 0xe7 == 5
        after, before, record = struct.unpack("<2xH2xHBx", self.settings[0x0d])
        assert after + before == 2 * 0xffff - SAMPLES and record == 0x0f
        return self.settings[0x0e][2] >> 3 & 3, 0xffff - before

    def seam(self):
        return self.pulse * 2657 % SAMPLES

    def record(self):
        first_s = self.pulse_s(self.pulse) - self.trigger_settings()[1] / RATE_HZ - self.delay_s
        turn = np.exp(2j * np.pi * (0.004 if self.wide else -0.003) * np.arange(SAMPLES))
        late_s = 0 if self.wide else 0.5 / RATE_HZ
        waves = ((signal(self.pulse, first_s + late_s) * turn).real,
                 (signal(self.pulse, first_s) * turn).imag)
        half = 512 if self.wide else 128
        one, two = (np.roll(np.clip(np.rint(half * (0.9 + level * wave)), 0, 2 * half - 1),
                            self.seam()).astype(int) for level, wave in zip(self.levels, waves))
        low = np.column_stack([two & 255, one & 255])
        high = np.column_stack([two >> 8 << 2 | one >> 8, 0 * one])
        return (np.vstack([low, high]) if self.wide else low).astype(np.uint8).tobytes()

    def command(self, data):
        assert self.running and self.begun and data[0] != 2
        self.begun = False
        ready = self.pulse is not None and time.time() > self.pulse + self.pulse_s(self.pulse)
        if data[0] == 3:
            self.pulse = None
        elif data[0] == 4:
            level, = struct.unpack_from(">H", self.settings[0xb4], 4)
            if self.trigger_settings()[0] == self.external and level >= self.least_level:
                self.pulse = math.ceil(time.time() - self.pulse_s(0))
        elif data[0] == 5:
            assert ready
            self.reply = self.record()
        elif data[0] == 6:
            seam = self.seam() if ready else 0
            self.reply = struct.pack("<BxH508x", (7 if self.wide else 2) if ready else self.wide,
                                     seam if self.wide else seam ^ seam >> 1)
        else:
            self.settings[data[0]] = data

    def transfer(self, endpoint, size, data):
        if endpoint == 0:
            return self.control(*struct.unpack_from("<BBH", data), size, data[8:])
        if endpoint == 0x02:
            if self.cross(endpoint, data):
                self.command(data)
            return b""
        assert endpoint == 0x86 and self.reply
        sent, self.reply = self.reply[:size], self.reply[size:]
        return self.cross(endpoint, sent)


class Bus:
    """A program sees the bus if it has `environment`."""

    def __init__(self):
        self.socket, theirs = socket.socketpair()
        with theirs:
            self.process = subprocess.Popen(
                [EMULATORS / "usb-bus", str(theirs.fileno())], pass_fds=[theirs.fileno()],
                stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, bufsize=1)
        self.environment = {"LD_PRELOAD": "libumockdev-preload.so.0",
                            "UMOCKDEV_DIR": self.process.stdout.readline().strip()}
        self.scopes, self.violations = {}, []
        self.addresses = itertools.count(2)
        self.lock = threading.RLock()
        threading.Thread(target=self.serve, daemon=True).start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        with self.lock:
            self.process.communicate()
        self.socket.close()
        assert not self.violations

    def order(self, line):
        print(line, file=self.process.stdin)
        assert self.process.stdout.readline() == "done\n"

    def plug(self, scope):
        address = next(self.addresses)
        node = f"bus/usb/001/{address:03}"
        identity = struct.pack("<HH", 0x4b4 + scope.running, scope.product).hex()
        descriptors = (f"1201000200000040{identity}000001020001" "09022000010100a0fa"
                       "0904000002ff000000" "07050202000200" "07058602000200").upper()
        configuration = r"1\n" if scope.configured else ""
        with self.lock:
            self.scopes["/dev/" + node] = scope
            self.order(
                f"+ /dev/{node} P: /devices/usb1/{scope.port}|N: {node}={descriptors}|"
                f"E: SUBSYSTEM=usb|E: DEVTYPE=usb_device|E: DEVNAME=/dev/{node}|"
                f"A: busnum=1\\n|A: devnum={address}\\n|A: speed=480\\n|"
                f"A: bConfigurationValue={configuration}|A: dev=189:{address - 1}\\n|"
                f"H: descriptors={descriptors}|")
        return scope

    def unplug(self, scope):
        with self.lock:
            node, = (node for node, there in self.scopes.items() if there is scope)
            del self.scopes[node]
            self.order(f"- {node} /sys/devices/usb1/{scope.port}")

    def restart(self, scope):
        with self.lock:
            self.unplug(scope)
            self.plug(scope)

    def answer(self, node, endpoint, size, data=""):
        scope = self.scopes.get(node)
        if not scope:
            return errno.ENODEV, b""
        was_running = scope.running
        try:
            reply = scope.transfer(int(endpoint), int(size), bytes.fromhex(data))
        except (AssertionError, KeyError) as fault:
            self.violations.append((scope.port, endpoint, data[:60], fault))
            return errno.EPIPE, b""
        if scope.running == was_running:
            return 0, reply
        threading.Timer(0.3, self.restart, [scope]).start()
        return errno.EPROTO, b""  # it leaves the bus without a word

    def serve(self):
        for line in self.socket.makefile():
            fault, reply = self.answer(*line.split())
            self.socket.sendall(f"{fault} {reply.hex()}\n".encode())
