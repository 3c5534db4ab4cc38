"""GPS receivers on pseudo-terminals. Their pulses are the system clock's whole seconds."""
import functools
import math
import operator
import os
import re
import select
import struct
import termios
import threading
import time
import tty

GPS_EPOCH, LEAP_S, WEEK_S = 315964800, 18, 604800
PLACE = 50.001, 36.233, 150.0


class SerialReceiver(threading.Thread):
    """Calls the pulse of system second N second N + shift_s. `path` is its port."""

    def __init__(self, path, shift_s):
        super().__init__(daemon=True)
        self.path, self.shift_s = path, shift_s
        self.ending = False
        self.master, self.slave = os.openpty()
        tty.setraw(self.slave)
        os.set_blocking(self.master, False)
        path.symlink_to(os.ttyname(self.slave))

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        if not self.ending:
            self.ending = True
            self.join()
            self.path.unlink()
            os.close(self.master)
            os.close(self.slave)

    def send(self, data):
        """In two writes, as a packet arrives in pieces on a real line."""
        try:
            os.write(self.master, data[:7])
            os.write(self.master, data[7:])
        except BlockingIOError:
            pass

    def hear(self, data):
        pass

    def run(self):
        second = math.ceil(time.time())
        while not self.ending:
            wait_s = second + self.delay_s - time.time()
            if wait_s <= 0:
                if wait_s > -0.3:  # a real receiver is never later than that
                    self.report(second)
                second += 1
            elif select.select([self.master], [], [], min(wait_s, 0.2))[0]:
                self.hear(os.read(self.master, 4096))


class Trimble(SerialReceiver):
    """A ThunderBolt, whose pulse moves only when told to jump; or a Resolution T, which has odd
    parity and a pulse with a sawtooth, and whose week has rolled over."""

    def __init__(self, path, shift_s=0, thunderbolt=True):
        super().__init__(path, shift_s)
        self.thunderbolt = thunderbolt
        self.delay_s = 0.02 if thunderbolt else 0.3
        self.settings = struct.pack(">BBBdf", 1, 0, 0, 0, 300)
        self.offset_s = 0
        self.holdover = range(0)
        self.heard = b""
        self.commands = []

    def sawtooth_ns(self, second):
        return 0 if self.thunderbolt else second * 17 % 41 - 20

    def pulse_s(self, second):
        """How long after that second the pulse comes."""
        return self.offset_s + 1e-9 * (self.sawtooth_ns(second) + 500 * (second in self.holdover))

    def packet(self, kind, data):
        self.send(bytes([0x10, kind]) + data.replace(b"\x10", b"\x10\x10") + b"\x10\x03")

    def report(self, second):
        week, week_second = divmod(second + self.shift_s + LEAP_S - GPS_EPOCH, WEEK_S)
        week -= 0 if self.thunderbolt else 1024
        shown = time.gmtime(GPS_EPOCH + week * WEEK_S + week_second - LEAP_S)
        self.packet(0x8f, struct.pack(">BIHhBBBBBBH", 0xab, week_second, week, LEAP_S, 3,
                                      *shown[5::-1]))
        lost = second in self.holdover
        steering = (617547, 0.89) if self.thunderbolt else (0, 0)
        self.packet(0x8f, struct.pack(
            ">BBBBIHHBB2xffIffdddf4x", 0xac, 7, 2 * (lost and self.thunderbolt), 100, 0, 0,
            8 * lost, 8 * lost, 0, 5 if self.thunderbolt else -678088, 0, *steering, 40,
            math.radians(PLACE[0]), math.radians(PLACE[1]), PLACE[2], self.sawtooth_ns(second)))

    def hear(self, data):
        if bool(termios.tcgetattr(self.master)[2] & termios.PARODD) == self.thunderbolt:
            return
        self.heard += data
        while found := re.match(b"\x10((?:[^\x10]|\x10\x10)+)\x10\x03", self.heard):
            self.heard = self.heard[found.end():]
            self.obey(found[1].replace(b"\x10\x10", b"\x10"))

    def obey(self, command):
        self.commands.append(command)
        if command == b"\x24":
            self.packet(0x6d, bytes([7 << 4 | 5]) + bytes(16) + bytes(range(10, 17)))
        if command[:2] == b"\x8e\x4a":
            self.settings = command[2:] or self.settings
            self.packet(0x8f, b"\x4a" + self.settings)
        if command == b"\x8e\xa3\x00" or not self.thunderbolt:
            self.offset_s, = struct.unpack_from(">d", self.settings, 3)


class Nmea(SerialReceiver):
    delay_s = 0.25
    fixed = True
    void = ""  # the sentence that disowns the position it still carries

    def report(self, second):
        shown = time.gmtime(second + self.shift_s)
        clock, date = time.strftime("%H%M%S.00", shown), time.strftime("%d%m%y", shown)
        place = "5000.0600,N,03613.9800,E"
        if self.fixed:
            status, mode = "VN" if self.void == "RMC" else "AA"
            quality = int(self.void != "GGA")
            sentences = [f"GPRMC,{clock},{status},{place},0.0,0.0,{date},,,{mode}",
                         f"GPGGA,{clock},{place},{quality},04,1.0,135.0,M,15.0,M,,",
                         "GPGSA,A,3,01,02,03,04,,,,,,,,,2.0,1.0,1.7",
                         "GPGSV,1,1,04,01,40,083,46,02,17,308,41,03,70,344,39,04,22,228,45"]
        else:
            sentences = [f"GPRMC,{clock},V,,,,,,,{date},,,N", f"GPGGA,{clock},,,,,0,00,99.99,,,,,,",
                         "GPGSA,A,1,,,,,,,,,,,,,99.99,99.99,99.99",
                         "GPGSV,1,1,04,01,40,083,,02,17,308,,03,70,344,,04,22,228,"]
        sentences.append(f"GPZDA,{clock},{time.strftime('%d,%m,%Y', shown)},00,00")
        self.send("".join(f"${text}*{functools.reduce(operator.xor, text.encode()):02X}\r\n"
                          for text in sentences).encode())
