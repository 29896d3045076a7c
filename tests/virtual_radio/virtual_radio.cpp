// A SoapySDR device with no hardware. tests/support/virtual_radio.py lists its arguments.
#include <SoapySDR/Registry.hpp>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <random>
#include <thread>
#include <utility>

#include "air.hpp"
#include "controls.hpp"
#include "receiver.hpp"

namespace {

// The USB transfers that libhackrf keeps ahead of SoapyHackRF's own queue.
constexpr int64_t kInFlightBuffers = 4, kFlowingSamples = 131072;
constexpr double kDuplexLatency = 0.005, kThermalDbmPerHz = -174;

void pause(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

// As the driver's cast does.
float wrapTo8Bits(float value) { return int8_t(int32_t(value * 127)) / 127.0f; }

class VirtualRadio : public Controls {
public:
    explicit VirtualRadio(const SoapySDR::Kwargs &args)
        : Controls(args),
          args_(args),
          own_(stem_),
          peer_(args.at("air") + "/" + args.at("peer")),
          hasPhysicalLevels_(args.count("loss_db")),
          epoch_(number(args, "epoch", 0)),
          deaf_(number(args, "deaf_s", 0.05)),
          clock_(1 + 1e-6 * number(args, "ppm", hasPhysicalLevels_ * worstPpm(args))),
          lostBuffers_(number(args, "lost_buffers", 4)),
          buffer_(model_.bufferSamples) {
        buffers_[RX] = number(args, "num_recv_frames", model_.buffers);
        buffers_[TX] = number(args, "num_send_frames", model_.buffers);
        std::puts("Virtual radio: a banner on standard output, as some drivers print");
    }

    SoapySDR::Stream *setupStream(int direction, const std::string &format,
                                  const std::vector<size_t> &, const SoapySDR::Kwargs &args) override {
        if (format != "CF32") throw std::runtime_error("only CF32 is offered");
        buffers_[direction] = number(args, "buffers", buffers_[direction]);
        return reinterpret_cast<SoapySDR::Stream *>(&isOn_[direction]);
    }
    void closeStream(SoapySDR::Stream *stream) override { turnOff(directionOf(stream)); }
    size_t getStreamMTU(SoapySDR::Stream *stream) const override {
        return directionOf(stream) == TX ? number(args_, "tx_mtu", buffer_) : buffer_;
    }

    int activateStream(SoapySDR::Stream *stream, int, long long, size_t) override {
        turnOn(directionOf(stream));
        return 0;
    }
    int deactivateStream(SoapySDR::Stream *stream, int, long long) override {
        turnOff(directionOf(stream));
        return 0;
    }

    int readStream(SoapySDR::Stream *, void *const *buffers, size_t wanted, int &flags, long long &,
                   long timeoutUs) override {
        flags = 0;
        if (const int failure = injectedFailure(timeoutUs)) return failure;
        if (isHackrf_) turnOn(RX);
        if (!isOn_[RX]) return timeOut(timeoutUs);
        const bool fellBehind = now(RX) - next_[RX] > buffers_[RX] * buffer_;
        if (fellBehind || unlink((stem_ + ".overflow").c_str()) == 0) {
            next_[RX] = std::max(next_[RX], now(RX));
            unbroken_ = 0;
            log(RX, "overflow");
            if (!number(args_, "hides_overflow", 0)) return SOAPY_SDR_OVERFLOW;
        }
        const int64_t count = std::min<int64_t>(wanted, buffer_);
        if (!waitUntil(RX, bufferEnd(RX, next_[RX] + count), timeoutUs)) return SOAPY_SDR_TIMEOUT;
        hear(static_cast<Sample *>(buffers[0]), count);
        next_[RX] += count;
        if (unbroken_ < kFlowingSamples && (unbroken_ += count) >= kFlowingSamples) log(RX, "flowing");
        return count;
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags,
                    long long, long timeoutUs) override {
        if (const int failure = injectedFailure(timeoutUs)) return failure;
        turnOn(TX);
        // A stall of the host, in the middle of what is being sent.
        if (burstSamples_ && unlink((stem_ + ".stall").c_str()) == 0)
            pause((next_[TX] - now(TX)) / rate_[TX] + 0.05);
        const int64_t queue = (buffers_[TX] + isHackrf_ * kInFlightBuffers) * buffer_;
        if (!waitUntil(TX, next_[TX] - queue, timeoutUs)) return SOAPY_SDR_TIMEOUT;
        const Sample *samples = static_cast<const Sample *>(buffers[0]);
        const size_t taken = std::min<size_t>(count, buffer_ - partial_.size());
        isHackrf_ ? fillBuffer(samples, taken) : radiate(samples, taken);
        burstSamples_ += taken;
        if (flags & SOAPY_SDR_END_BURST && taken == count)
            log(TX, "burst", std::exchange(burstSamples_, 0));
        return taken;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &,
                         long timeoutUs) override {
        return hasUnderflowed_.exchange(false) ? SOAPY_SDR_UNDERFLOW : timeOut(timeoutUs);
    }

private:
    int directionOf(SoapySDR::Stream *stream) const {
        return reinterpret_cast<bool *>(stream) - isOn_;
    }

    // The two ends err in opposite directions.
    double worstPpm(const SoapySDR::Kwargs &args) const {
        return args.at("end") == "alice" ? model_.mostPpm : -model_.mostPpm;
    }

    int64_t now(int direction) const {
        const auto time = std::chrono::steady_clock::now().time_since_epoch();
        return (std::chrono::duration<double>(time).count() - epoch_) * rate_[direction] * clock_;
    }

    static int timeOut(long timeoutUs) {
        pause(timeoutUs * 1e-6);
        return SOAPY_SDR_TIMEOUT;
    }

    bool waitUntil(int direction, int64_t sample, long timeoutUs) const {
        const double wait = (sample - now(direction)) / rate_[direction];
        pause(std::min(wait, timeoutUs * 1e-6));
        return wait <= timeoutUs * 1e-6;
    }

    // A HackRF or an RTL-SDR moves whole buffers, counted from when it was turned on.
    int64_t bufferEnd(int direction, int64_t sample) const {
        if (model_.isFullDuplex) return sample;
        return start_[direction] + (sample - start_[direction] + buffer_ - 1) / buffer_ * buffer_;
    }

    int injectedFailure(long timeoutUs) const {
        if (access((stem_ + ".vanish").c_str(), F_OK) == 0) return timeOut(timeoutUs);
        return access((stem_ + ".fail").c_str(), F_OK) == 0 ? SOAPY_SDR_STREAM_ERROR : 0;
    }

    void turnOn(int direction) {
        if (isOn_[direction]) return;
        if (isHackrf_) turnOff(direction == RX ? TX : RX);
        isOn_[direction] = true;
        start_[direction] = now(direction);
        settled_[direction] = start_[direction] + (isHackrf_ ? deaf_ * rate_[direction] : 0);
        if (direction == RX || isHackrf_) {
            next_[direction] = start_[direction];
            phase_[direction] = std::uniform_real_distribution<double>(0, 2 * M_PI)(random_);
        }
        direction == TX ? prepareTransmitter() : prepareReceiver();
        if (isAmplifierOn_) log(direction, "amplified");
        log(direction, "on");
    }

    void prepareTransmitter() {
        const double dbm = model_.txDbm + realGainDb(TX);
        own_.announce({rate_[TX] * clock_, freq_[TX] * clock_, amplitudeOf(dbm)});
        buffersToLose_ = lostBuffers_;
        // libhackrf asks for its first transfers before the driver can have been given any.
        if (isHackrf_) hasUnderflowed_ = true;
        if (dbm != loggedDbm_) log(TX, "dbm", loggedDbm_ = dbm);
    }

    void prepareReceiver() {
        scale_ = amplitudeOf(realGainDb(RX) - model_.rxFullScaleDbm);
        const double density = amplitudeOf(kThermalDbmPerHz + noiseFigureDb());
        const bool isPhysical = hasPhysicalLevels_;
        receiver_.configure({rate_[RX] * clock_, freq_[RX] * clock_, filter_[RX], !isHackrf_,
                             isPhysical ? scale_ * density * std::sqrt(rate_[RX]) : 0,
                             number(args_, "noise", isPhysical ? model_.adcNoise : 0.01),
                             number(args_, "dc", isPhysical ? model_.dc : 0), phase_[RX],
                             model_.bits});
    }

    void turnOff(int direction) {
        if (!isOn_[direction]) return;
        isOn_[direction] = false;
        if (direction == TX && isHackrf_) {
            own_.cancelFrom(now(TX));
            partial_.clear();
            burstSamples_ = 0;
        }
        log(direction, "off");
    }

    void fillBuffer(const Sample *samples, size_t count) {
        const Sample carrier = std::polar<float>(1, phase_[TX]);
        for (size_t n = 0; n < count; ++n) {
            const Sample stored(wrapTo8Bits(samples[n].real()), wrapTo8Bits(samples[n].imag()));
            partial_.push_back(carrier * stored);
        }
        if (int64_t(partial_.size()) == buffer_) {
            if (buffersToLose_-- > 0) partial_.assign(buffer_, Sample());
            radiate(partial_.data(), buffer_);
            partial_.clear();
        }
    }

    // Samples that come after the queue has run dry go out late, with a gap before them.
    void radiate(const Sample *samples, int64_t count) {
        const std::lock_guard<Track> guard(own_);
        const int64_t earliest =
            isHackrf_ ? bufferEnd(TX, now(TX) + 1) + (kInFlightBuffers - 1) * buffer_
                      : now(TX) + int64_t(kDuplexLatency * rate_[TX]);
        // A burst that is under way needs only to keep ahead of the clock.
        const bool continues = !isHackrf_ && next_[TX] > now(TX);
        const int64_t start = continues ? next_[TX] : std::max(next_[TX], earliest);
        // SoapyHackRF flags every empty transfer. A USRP knows when a burst has ended.
        if (start > next_[TX] && (isHackrf_ || burstSamples_)) hasUnderflowed_ = true;
        const int64_t muted = std::clamp<int64_t>(settled_[TX] - start, 0, count);
        own_.write(start + muted, samples + muted, count - muted);
        next_[TX] = start + count;
    }

    void hear(Sample *samples, int64_t count) {
        receiver_.fillWithNoise(samples, count);
        const int64_t missed = std::clamp<int64_t>(settled_[RX] - next_[RX], 0, count);
        const auto gain = [&](Track &from, double lossDb, double plain) {
            return hasPhysicalLevels_ ? from.emission().amplitude * amplitudeOf(-lossDb) * scale_ : plain;
        };
        receiver_.add(peer_, gain(peer_, number(args_, "loss_db", 0), number(args_, "path_gain", 1)),
                      number(args_, "cfo_hz", 0), samples + missed, next_[RX] + missed, count - missed);
        if (model_.isFullDuplex)
            receiver_.add(own_, gain(own_, kSelfHearingLossDb, 0.5), 0, samples, next_[RX], count);
        const double tone = args_.count("tone_dbm") * amplitudeOf(number(args_, "tone_dbm", 0));
        receiver_.addTone(number(args_, "tone_hz", 0), tone * scale_, samples, next_[RX], count);
        receiver_.convert(samples, count);
    }

    const SoapySDR::Kwargs args_;
    Track own_, peer_;
    Receiver receiver_;
    const bool hasPhysicalLevels_;
    const double epoch_, deaf_, clock_;
    const int64_t lostBuffers_, buffer_;
    std::mt19937 random_{std::random_device()()};
    std::vector<Sample> partial_;
    std::atomic<bool> hasUnderflowed_{false};
    // Each of these pairs is indexed by direction. Times are in samples since the epoch.
    bool isOn_[2] = {};
    int64_t start_[2] = {}, settled_[2] = {}, next_[2] = {}, buffers_[2];
    double phase_[2] = {};
    double scale_ = 1, loggedDbm_ = 1e9;
    int64_t buffersToLose_ = 0, burstSamples_ = 0, unbroken_ = 0;
};

// It is found only when named in full, so that a search for any device never lands here.
SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    return args.count("air") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new VirtualRadio(args); }

const SoapySDR::Registry registration("virtual", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
