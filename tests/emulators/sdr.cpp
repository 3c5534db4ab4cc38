/* A SoapySDR radio, driver=geotdoa_test, that behaves as a USRP does. The system clock is the true
 * time, and its whole seconds are the pulses. All such radios hear one noise-like signal, which is
 * new each second. A radio latches the pulse at the next tick of its clock. A tick meets the pulse
 * at the first opening, and comes 7 ns later with each further one. Arguments:
 *     model         as UHD names it; a B200mini has one connector, and a B210 here has a GPSDO
 *     delay_ns      how late the signal arrives
 *     other_ns      the same for another satellite's signal, at another frequency
 *     carrier_hz    the tuner's error
 *     ppm           the error of the radio's own clock
 *     shift_s       hear the signal of that many seconds later
 *     faults        a folder; each file in it is a fault: gone, no_pps, no_reference, unlocked,
 *                   untimed, and overflow, which happens once */
#include <SoapySDR/Device.hpp>
#include <SoapySDR/Registry.hpp>
#include <algorithm>
#include <chrono>
#include <cmath>
#include <complex>
#include <filesystem>
#include <random>
#include <thread>
#include <utility>

namespace
{

constexpr long long SECOND_NS = 1000000000, TICK_NS = 20, PHASE_STEP_NS = 7;
constexpr double FULL_SCALE = 2048, BAND_HZ = 22e6, TRANSPONDER_IF_HZ = 1791e6,
                 OTHER_IF_HZ = 1284e6;
constexpr size_t TONES = 200, PACKET_SAMPLES = 2040;

long long true_ns()
{
    return std::chrono::nanoseconds(std::chrono::system_clock::now().time_since_epoch()).count();
}

class Radio : public SoapySDR::Device
{
  public:
    explicit Radio(SoapySDR::Kwargs given) : arguments(std::move(given))
    {
        require_presence();
        static long long openings = 0;
        switched_on_ns = (true_ns() / SECOND_NS - 3) * SECOND_NS + PHASE_STEP_NS * openings++;
    }

    std::string getHardwareKey() const override
    {
        return arguments.count("model") ? arguments.at("model") : "X300";
    }

    std::string getDriverKey() const override
    {
        return "geotdoa_test";
    }

    std::vector<std::string> listSensors() const override
    {
        if (is_mini())
            return {"ref_locked"};
        return {"gps_locked", "ref_locked"};
    }

    std::string readSensor(const std::string &key) const override
    {
        if (key == "gps_locked")
            return has_fault("unlocked") ? "false" : "true";
        return has_fault("no_reference") || getHardwareKey() == "B210" ? "false" : "true";
    }

    std::vector<std::string> listClockSources() const override
    {
        return {"internal", "external"};
    }

    void setClockSource(const std::string &source) override
    {
        clock_source = source;
    }

    double getMasterClockRate() const override
    {
        return 1e9 / TICK_NS;
    }

    void setTimeSource(const std::string &source) override
    {
        if (is_mini() && source == "external" && clock_source == "external")
            throw std::runtime_error("its connector is taken");
        time_source = source;
        selected_ns = true_ns();
    }

    bool hasHardwareTime(const std::string &) const override
    {
        return !has_fault("untimed");
    }

    long long getHardwareTime(const std::string &what) const override
    {
        require_presence();
        long long now_ns = true_ns();
        long long pulse_ns = now_ns - now_ns % SECOND_NS;
        if (time_source == "external" && pulse_ns > selected_ns && !has_fault("no_pps"))
            latched_ns = (own_ns(pulse_ns) + TICK_NS - 1) / TICK_NS * TICK_NS;
        return what == "PPS" ? latched_ns : own_ns(now_ns);
    }

    void setSampleRate(int, size_t, double rate) override
    {
        rate_hz = rate;
    }

    double getSampleRate(int, size_t) const override
    {
        return rate_hz;
    }

    void setFrequency(int, size_t, double frequency, const SoapySDR::Kwargs &) override
    {
        tuned_hz = std::min(frequency, 6e9);
    }

    double getFrequency(int, size_t) const override
    {
        return tuned_hz;
    }

    void setGain(int, size_t, double gain) override
    {
        gain_db = gain;
    }

    std::string getNativeStreamFormat(int, size_t, double &full_scale) const override
    {
        full_scale = FULL_SCALE;
        return "CS16";
    }

    SoapySDR::Stream *setupStream(int, const std::string &format, const std::vector<size_t> &,
                                  const SoapySDR::Kwargs &) override
    {
        return format == "CS16" ? reinterpret_cast<SoapySDR::Stream *>(this) : nullptr;
    }

    int activateStream(SoapySDR::Stream *, int flags, long long time_ns, size_t count) override
    {
        if (flags != (SOAPY_SDR_HAS_TIME | SOAPY_SDR_END_BURST))
            return SOAPY_SDR_NOT_SUPPORTED;
        if (given < burst.size())
            return 0; /* what is left of the last burst comes first */
        start_ns = std::llround(std::ceil(double(time_ns) * 1e-9 * rate_hz) / rate_hz * 1e9);
        late = start_ns < own_ns(true_ns());
        burst = hear(count);
        given = 0;
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t most, int &flags,
                   long long &time_ns, long timeout_us) override
    {
        long long wait_ns = start_ns - own_ns(true_ns());
        if (has_fault("gone"))
            return SOAPY_SDR_STREAM_ERROR;
        if (std::exchange(late, false)) {
            given = burst.size();
            return SOAPY_SDR_STREAM_ERROR;
        }
        if (wait_ns > 1000 * timeout_us || given == burst.size())
            return SOAPY_SDR_TIMEOUT;
        std::this_thread::sleep_for(std::chrono::nanoseconds(wait_ns));
        if (given > 0 && arguments.count("faults") &&
            std::filesystem::remove(arguments.at("faults") + "/overflow"))
            return SOAPY_SDR_OVERFLOW;
        size_t count = std::min({most, PACKET_SAMPLES, burst.size() - given});
        auto *out = static_cast<int16_t *>(buffers[0]);
        for (size_t n = given; n < given + count; n++)
            for (double value : {burst[n].real(), burst[n].imag()})
                *out++ = int16_t(std::clamp(std::round(value), -FULL_SCALE, FULL_SCALE - 1));
        flags = SOAPY_SDR_HAS_TIME;
        time_ns = start_ns + std::llround(1e9 * double(given) / rate_hz);
        given += count;
        return int(count);
    }

  private:
    double number(const std::string &key) const
    {
        return arguments.count(key) ? std::stod(arguments.at(key)) : 0;
    }

    bool has_fault(const std::string &name) const
    {
        return arguments.count("faults") &&
               std::filesystem::exists(arguments.at("faults") + "/" + name);
    }

    void require_presence() const
    {
        if (has_fault("gone"))
            throw std::runtime_error("the radio is gone");
    }

    bool is_mini() const
    {
        return getHardwareKey().find("mini") != std::string::npos;
    }

    double pace() const
    {
        return 1 + 1e-6 * number("ppm");
    }

    long long own_ns(long long time_ns) const
    {
        return std::llround(double(time_ns - switched_on_ns) * pace());
    }

    std::vector<std::complex<double>> hear(size_t count) const
    {
        double since_ns = double(start_ns) / pace();
        long long second = (switched_on_ns + std::llround(since_ns) + SECOND_NS / 2) / SECOND_NS;
        bool other = tuned_hz == OTHER_IF_HZ;
        double delay_ns = number(other ? "other_ns" : "delay_ns");
        double first_s = 1e-9 * (double(switched_on_ns - second * SECOND_NS) + since_ns - delay_ns);
        std::mt19937_64 random(uint64_t(second + std::llround(number("shift_s"))) << other);
        std::uniform_real_distribution<double> share(-0.5, 0.5);
        double size = tuned_hz == TRANSPONDER_IF_HZ || other ? 10 * std::pow(10, gain_db / 20) : 0;
        std::vector<std::complex<double>> samples(count);
        for (size_t tone = 0; tone < TONES; tone++) {
            double hz = BAND_HZ * share(random) + number("carrier_hz");
            auto wave =
                std::polar(size / std::sqrt(TONES), 2 * M_PI * (share(random) + hz * first_s));
            auto turn = std::polar(1.0, 2 * M_PI * hz / (rate_hz * pace()));
            for (auto &sample : samples) {
                sample += wave;
                wave *= turn;
            }
        }
        return samples;
    }

    SoapySDR::Kwargs arguments;
    long long switched_on_ns = 0, selected_ns = 0, start_ns = 0;
    mutable long long latched_ns = 0;
    std::string clock_source = "internal", time_source = "internal";
    double rate_hz = 1e6, tuned_hz = 0, gain_db = 0;
    std::vector<std::complex<double>> burst;
    size_t given = 0;
    bool late = false;
};

/* NOLINTNEXTLINE(cert-err58-cpp): SoapySDR finds a module by this object alone. */
const SoapySDR::Registry registry(
    "geotdoa_test", [](const SoapySDR::Kwargs &given) { return SoapySDR::KwargsList{given}; },
    [](const SoapySDR::Kwargs &given) -> SoapySDR::Device * { return new Radio(given); },
    SOAPY_SDR_ABI_VERSION);

} // namespace
