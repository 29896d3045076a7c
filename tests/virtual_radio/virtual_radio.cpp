// A SoapySDR device with no hardware. tests/support/virtual_radio.py lists its arguments.
#include <SoapySDR/Registry.hpp>
#include <chrono>
#include <cstdio>
#include <random>
#include <thread>
#include <utility>

#include "air.hpp"
#include "controls.hpp"

namespace {

constexpr int64_t kHackrfBuffer = 131072, kDuplexBuffer = 2000;
// SoapyHackRF's own queue, and the USB transfers that libhackrf keeps ahead of it.
constexpr int64_t kQueuedBuffers = 15, kInFlightBuffers = 4;
constexpr double kDuplexLatency = 0.005, kDuplexQueue = 0.25, kEchoGain = 0.5;
constexpr size_t kNoisePool = 1 << 18;

void pause(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

// The transmitter wraps, as the driver's cast does. The receiver's converter clips.
float wrapTo8Bits(float value) { return int8_t(int32_t(value * 127)) / 127.0f; }
float clipTo8Bits(float value) { return std::rint(std::clamp(value, -1.0f, 1.0f) * 127) / 127; }

class VirtualRadio : public Controls {
public:
    explicit VirtualRadio(const SoapySDR::Kwargs &args)
        : Controls(args),
          own_(stem_ + ".air"),
          peer_(args.at("air") + "/" + args.at("peer") + ".air"),
          epoch_(number(args, "epoch", 0)),
          deaf_(number(args, "deaf_s", 0.05)),
          backlog_(number(args, "backlog_s", 30)),
          cfo_(number(args, "cfo_hz", 0)),
          pathGain_(number(args, "path_gain", 1)),
          dc_(number(args, "dc", 0)),
          lostBuffers_(number(args, "lost_buffers", 4)),
          buffer_(isHackrf_ ? kHackrfBuffer : kDuplexBuffer),
          noise_(kNoisePool) {
        std::normal_distribution<float> normal;
        const float deviation = number(args, "noise", 0.01) / std::sqrt(2);
        for (Sample &sample : noise_) sample = deviation * Sample(normal(random_), normal(random_));
        std::puts("Virtual radio: a banner on standard output, as some drivers print");
    }

    SoapySDR::Stream *setupStream(int direction, const std::string &format,
                                  const std::vector<size_t> &, const SoapySDR::Kwargs &) override {
        if (format != "CF32") throw std::runtime_error("only CF32 is offered");
        return reinterpret_cast<SoapySDR::Stream *>(&isOn_[direction]);
    }
    void closeStream(SoapySDR::Stream *stream) override { turnOff(directionOf(stream)); }
    size_t getStreamMTU(SoapySDR::Stream *) const override { return buffer_; }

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
        const bool fellBehind = now(RX) - next_[RX] > backlog_ * rate_[RX];
        if (fellBehind || unlink((stem_ + ".overflow").c_str()) == 0) {
            next_[RX] = std::max(next_[RX], now(RX));
            unbroken_ = 0;
            log(RX, "overflow");
            return SOAPY_SDR_OVERFLOW;
        }
        const int64_t count = std::min<int64_t>(wanted, buffer_);
        if (!waitUntil(RX, bufferEnd(RX, next_[RX] + count), timeoutUs)) return SOAPY_SDR_TIMEOUT;
        hear(static_cast<Sample *>(buffers[0]), count);
        next_[RX] += count;
        if (unbroken_ < kHackrfBuffer && (unbroken_ += count) >= kHackrfBuffer) log(RX, "flowing");
        return count;
    }

    int writeStream(SoapySDR::Stream *, const void *const *buffers, size_t count, int &flags,
                    long long, long timeoutUs) override {
        if (const int failure = injectedFailure(timeoutUs)) return failure;
        turnOn(TX);
        const int64_t queue =
            isHackrf_ ? (kQueuedBuffers + kInFlightBuffers) * buffer_ : kDuplexQueue * rate_[TX];
        if (!waitUntil(TX, next_[TX] - queue, timeoutUs)) return SOAPY_SDR_TIMEOUT;
        const Sample *samples = static_cast<const Sample *>(buffers[0]);
        if (isHackrf_) return fillBuffer(samples, count);
        radiate(samples, count);
        burstSamples_ += count;
        if (flags & SOAPY_SDR_END_BURST) log(TX, "burst", std::exchange(burstSamples_, 0));
        return count;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &,
                         long timeoutUs) override {
        return timeOut(timeoutUs);
    }

private:
    int directionOf(SoapySDR::Stream *stream) { return reinterpret_cast<bool *>(stream) - isOn_; }

    int64_t now(int direction) const {
        const auto time = std::chrono::steady_clock::now().time_since_epoch();
        return (std::chrono::duration<double>(time).count() - epoch_) * rate_[direction];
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

    // A HackRF moves whole buffers, counted from when it was turned on.
    int64_t bufferEnd(int direction, int64_t sample) const {
        if (!isHackrf_) return sample;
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
        if (direction == TX) buffersToLose_ = lostBuffers_;
        log(direction, "on");
    }

    void turnOff(int direction) {
        if (!isOn_[direction]) return;
        isOn_[direction] = false;
        if (direction == TX && isHackrf_) {
            own_.cancelFrom(now(TX));
            partial_.clear();
        }
        log(direction, "off");
    }

    size_t fillBuffer(const Sample *samples, size_t offered) {
        const size_t count = std::min<size_t>(offered, buffer_ - partial_.size());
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
        return count;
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
        const int64_t muted = std::clamp<int64_t>(settled_[TX] - start, 0, count);
        own_.write(start + muted, samples + muted, count - muted);
        next_[TX] = start + count;
    }

    void hear(Sample *samples, int64_t count) {
        for (int64_t n = 0; n < count; ++n) samples[n] = dc_ + noise_[noiseIndex_() % kNoisePool];
        const int64_t missed = std::clamp<int64_t>(settled_[RX] - next_[RX], 0, count);
        const int64_t start = next_[RX] + missed;
        const double step = 2 * M_PI * cfo_ / rate_[RX];
        peer_.mixInto(samples + missed, start, count - missed,
                      std::polar(pathGain_, phase_[RX] + step * start), std::polar(1.0, step));
        if (!isHackrf_) return own_.mixInto(samples, start, count, kEchoGain, 1);
        for (int64_t n = 0; n < count; ++n)
            samples[n] = {clipTo8Bits(samples[n].real()), clipTo8Bits(samples[n].imag())};
    }

    Track own_, peer_;
    const double epoch_, deaf_, backlog_, cfo_, pathGain_;
    const float dc_;
    const int64_t lostBuffers_, buffer_;
    std::mt19937 random_{std::random_device()()};
    std::minstd_rand noiseIndex_{random_()};
    std::vector<Sample> noise_, partial_;
    // Each of these pairs is indexed by direction. Times are in samples since the epoch.
    bool isOn_[2] = {};
    int64_t start_[2] = {}, settled_[2] = {}, next_[2] = {};
    double phase_[2] = {};
    int64_t buffersToLose_ = 0, burstSamples_ = 0, unbroken_ = 0;
};

// It is found only when named in full, so that a search for any device never lands here.
SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    return args.count("air") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new VirtualRadio(args); }

const SoapySDR::Registry registration("virtual", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace
