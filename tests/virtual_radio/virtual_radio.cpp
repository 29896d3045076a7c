// A SoapySDR device with no hardware. tests/support/virtual_radio.py lists its arguments.
#include <SoapySDR/Registry.hpp>
#include <atomic>
#include <chrono>
#include <cstdio>
#include <deque>
#include <random>
#include <thread>
#include <utility>

#include "air.hpp"
#include "controls.hpp"
#include "receiver.hpp"

namespace {

constexpr int64_t kFlowingSamples = 131072, kForEverUs = 1'000'000'000;
constexpr double kDuplexLatency = 0.005, kThermalDbmPerHz = -174;

std::string libhackrfRelease;

void pause(double seconds) { std::this_thread::sleep_for(std::chrono::duration<double>(seconds)); }

// As the driver's cast does.
float wrapTo8Bits(float value) { return int8_t(int32_t(value * 127)) / 127.0f; }

class VirtualRadio : public Controls {
public:
    explicit VirtualRadio(const SoapySDR::Kwargs &args)
        : Controls(args),
          own_(stem_),
          peer_(args.at("air") + "/" + args.at("peer")),
          hasPhysicalLevels_(args.count("loss_db")),
          epoch_(number(args, "epoch", 0)),
          deaf_(number(args, "deaf_s", 0.05)),
          clock_(1 + 1e-6 * number(args, "ppm", hasPhysicalLevels_ * worstPpm(args))),
          buffer_(model_.bufferSamples) {
        buffers_[RX] = number(args, "num_recv_frames", model_.buffers);
        buffers_[TX] = number(args, "num_send_frames", model_.buffers);
        libhackrfRelease = args.count("libhackrf") ? args.at("libhackrf") : "2022.09.1";
        sharesTransfers_ = !kLibhackrfs.at(libhackrfRelease).fillsTransfers;
        std::puts("Virtual radio: a banner on standard output, as some drivers print");
    }

    SoapySDR::Stream *setupStream(int direction, const std::string &format,
                                  const std::vector<size_t> &, const SoapySDR::Kwargs &args) override {
        if (format != "CF32" && !(format == "CS8" && direction == RX && isHackrf_))
            throw std::runtime_error("this model lacks the format " + format);
        if (direction == RX) readsBytes_ = format == "CS8";
        // SoapyPlutoSDR can be given neither a longer queue nor larger buffers for transmitting.
        if (!isPluto_) buffers_[direction] = number(args, "buffers", buffers_[direction]);
        return reinterpret_cast<SoapySDR::Stream *>(&isOn_[direction]);
    }
    void closeStream(SoapySDR::Stream *stream) override { turnOff(directionOf(stream)); }
    size_t getStreamMTU(SoapySDR::Stream *stream) const override {
        return directionOf(stream) == TX ? number(args_, "tx_mtu", buffer_) : rxBuffer();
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
        const bool fellBehind = now(RX) - next_[RX] > buffers_[RX] * rxBuffer();
        if (fellBehind || unlink((stem_ + ".overflow").c_str()) == 0) {
            next_[RX] = std::max(next_[RX], now(RX));
            unbroken_ = 0;
            log(RX, "overflow");
            if (isHackrf_) SoapySDR::log(SOAPY_SDR_SSI, "O");
            if (model_.reportsLosses) return SOAPY_SDR_OVERFLOW;
        }
        const int64_t count = std::min<int64_t>(wanted, rxBuffer());
        // libiio waits for as long as a buffer takes.
        if (isPluto_) timeoutUs = kForEverUs;
        if (!waitUntil(RX, bufferEnd(RX, next_[RX] + count), timeoutUs)) return SOAPY_SDR_TIMEOUT;
        if (hasChanged_[RX].exchange(false)) prepareReceiver();
        heard_.resize(count);
        hear(heard_.data(), count);
        if (sharesTransfers_ || args_.count("misplaces")) passThroughOldMemory();
        deliver(buffers[0]);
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
        if (hasChanged_[TX].exchange(false)) announce();
        const int64_t queue = (buffers_[TX] + model_.transfers) * buffer_;
        if (!waitUntil(TX, next_[TX] - queue, timeoutUs)) return SOAPY_SDR_TIMEOUT;
        const Sample *samples = static_cast<const Sample *>(buffers[0]);
        const size_t taken = std::min<size_t>(count, buffer_ - partial_.size());
        const bool endsBurst = flags & SOAPY_SDR_END_BURST && taken == count;
        if (isHackrf_) fillHackrfBuffer(samples, taken);
        else if (isPluto_) fillPlutoBuffer(samples, taken, endsBurst);
        else radiate(samples, taken);
        burstSamples_ += taken;
        if (endsBurst) log(TX, "queued ms", 1e3 * (next_[TX] - now(TX)) / rate_[TX]);
        if (endsBurst) log(TX, "burst", std::exchange(burstSamples_, 0));
        return taken;
    }

    int readStreamStatus(SoapySDR::Stream *, size_t &, int &, long long &,
                         long timeoutUs) override {
        if (!model_.reportsLosses) return SOAPY_SDR_NOT_SUPPORTED;
        if (!hasUnderflowed_.exchange(false)) return timeOut(timeoutUs);
        if (isHackrf_) SoapySDR::log(SOAPY_SDR_SSI, "U");
        return SOAPY_SDR_UNDERFLOW;
    }

private:
    bool isSending() const override { return next_[TX] > now(TX) && (isOn_[TX] || !isHackrf_); }

    // SoapyPlutoSDR takes the power of two that gives at most 60 buffers a second.
    int64_t rxBuffer() const {
        return isPluto_ ? int64_t(std::exp2(std::ceil(std::log2(rate_[RX] / 60)))) : buffer_;
    }

    int directionOf(SoapySDR::Stream *stream) const {
        return reinterpret_cast<bool *>(stream) - isOn_;
    }

    // The two ends err in opposite directions.
    double worstPpm(const SoapySDR::Kwargs &args) const {
        return args.at("end") == "alice" ? levels_.mostPpm : -levels_.mostPpm;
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
        if (isInjected("vanish")) return timeOut(timeoutUs);
        return isInjected("fail") ? SOAPY_SDR_STREAM_ERROR : 0;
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

    void announce() {
        const double dbm = levels_.txDbm + realGainDb(TX);
        own_.announce({rate_[TX] * clock_, freq_[TX] * clock_, amplitudeOf(dbm)});
        if (dbm != loggedDbm_) log(TX, "dbm", loggedDbm_ = dbm);
    }

    void prepareTransmitter() {
        announce();
        if (!isHackrf_) return;
        // libhackrf asks for its first transfers before the driver can have been given any.
        hasUnderflowed_ = true;
        if (!sharesTransfers_) return;
        // An old one does not ask, and sends what they held.
        const std::lock_guard<Track> guard(own_);
        for (int64_t n = 0; n < std::min<int64_t>(model_.transfers, past_.size()); ++n)
            own_.write(start_[TX] + n * buffer_, past_[n].data(), past_[n].size());
        past_.clear();
    }

    void prepareReceiver() {
        scale_ = amplitudeOf(realGainDb(RX) - levels_.rxFullScaleDbm);
        const double density = amplitudeOf(kThermalDbmPerHz + noiseFigureDb());
        const bool isPhysical = hasPhysicalLevels_;
        receiver_.configure({rate_[RX] * clock_, freq_[RX] * clock_, filter_[RX], !isHackrf_,
                             isPhysical ? scale_ * density * std::sqrt(rate_[RX]) : 0,
                             number(args_, "noise", isPhysical ? levels_.adcNoise : 0.01),
                             number(args_, "dc", isPhysical ? levels_.dc : 0), phase_[RX],
                             levels_.bits});
    }

    void turnOff(int direction) {
        if (!isOn_[direction]) return;
        isOn_[direction] = false;
        // The firmware's rf_path.c bypasses the amplifier whenever it goes idle.
        if (isHackrf_) isAmplifierOn_ = false;
        if (direction == TX && (isHackrf_ || isPluto_)) {
            own_.cancelFrom(now(TX));
            partial_.clear();
            burstSamples_ = 0;
        }
        log(direction, "off");
    }

    void fillHackrfBuffer(const Sample *samples, size_t count) {
        const Sample carrier = std::polar<float>(1, phase_[TX]);
        for (size_t n = 0; n < count; ++n) {
            const Sample stored(wrapTo8Bits(samples[n].real()), wrapTo8Bits(samples[n].imag()));
            partial_.push_back(carrier * stored);
        }
        if (int64_t(partial_.size()) == buffer_) {
            radiate(partial_.data(), buffer_);
            partial_.clear();
        }
    }

    // A push returns when a block is free for the next, so one of the blocks is never in the queue.
    void fillPlutoBuffer(const Sample *samples, size_t count, bool endsBurst) {
        partial_.insert(partial_.end(), samples, samples + count);
        if (int64_t(partial_.size()) < buffer_ && !endsBurst) return;
        partial_.resize(buffer_);
        radiate(partial_.data(), buffer_);
        partial_.clear();
        waitUntil(TX, next_[TX] - (buffers_[TX] - 1) * buffer_, kForEverUs);
        // The host is held up as the call returns.
        if (const int64_t every = number(args_, "stalls_every", 0); every && ++pushes_ % every == 0)
            waitUntil(TX, next_[TX] + buffer_, kForEverUs);
    }

    // Samples that come after the queue has run dry go out late, with a gap before them.
    void radiate(const Sample *samples, int64_t count) {
        const std::lock_guard<Track> guard(own_);
        const int64_t earliest =
            isHackrf_ ? bufferEnd(TX, now(TX) + 1) + (model_.transfers - 1) * buffer_
                      : now(TX) + int64_t(isPluto_ ? 0 : kDuplexLatency * rate_[TX]);
        // A burst that is under way needs only to keep ahead of the clock.
        const bool continues = !isHackrf_ && next_[TX] > now(TX);
        const int64_t start = continues ? next_[TX] : std::max(next_[TX], earliest);
        // SoapyHackRF flags every empty transfer. A USRP knows when a burst has ended.
        if (start > next_[TX] && (isHackrf_ || burstSamples_)) hasUnderflowed_ = true;
        if (start > next_[TX] && lastSent_ != Sample() && samples[0] != Sample() && burstSamples_)
            log(TX, "torn");
        if (count) lastSent_ = samples[count - 1];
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

    // When a transfer arrives during a read, SoapyHackRF skips a place in its ring. The reader
    // gets what that place held a lap before, or memory that was never written.
    void passThroughOldMemory() {
        past_.push_front(heard_);
        past_.resize(std::min<size_t>(past_.size(), buffers_[RX] + 1));
        if (++reads_ != number(args_, "misplaces", 0)) return;
        heard_ = reads_ > buffers_[RX] ? past_.back() : std::vector<Sample>(heard_.size());
        log(RX, "misplaced");
    }

    void deliver(void *buffer) const {
        const float *parts = reinterpret_cast<const float *>(heard_.data());
        if (!readsBytes_) return void(std::copy_n(parts, 2 * heard_.size(), static_cast<float *>(buffer)));
        std::transform(parts, parts + 2 * heard_.size(), static_cast<int8_t *>(buffer),
                       [](float part) { return int8_t(int(part * 127 + 128.5f) - 128); });
    }

    Track own_, peer_;
    Receiver receiver_;
    const bool hasPhysicalLevels_;
    const double epoch_, deaf_, clock_;
    const int64_t buffer_;
    bool sharesTransfers_, readsBytes_ = false;
    std::mt19937 random_{std::random_device()()};
    std::vector<Sample> partial_, heard_;
    // The buffers that were last received, the newest first.
    std::deque<std::vector<Sample>> past_;
    Sample lastSent_;
    std::atomic<bool> hasUnderflowed_{false};
    // Each of these pairs is indexed by direction. Times are in samples since the epoch.
    int64_t start_[2] = {}, settled_[2] = {}, next_[2] = {}, buffers_[2];
    double phase_[2] = {};
    double scale_ = 1, loggedDbm_ = 1e9;
    int64_t pushes_ = 0, reads_ = 0, burstSamples_ = 0, unbroken_ = 0;
};

// It is found only when named in full, so that a search for any device never lands here.
SoapySDR::KwargsList find(const SoapySDR::Kwargs &args) {
    return args.count("air") ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device *make(const SoapySDR::Kwargs &args) { return new VirtualRadio(args); }

const SoapySDR::Registry registration("virtual", find, make, SOAPY_SDR_ABI_VERSION);

}  // namespace

// As a program finds them through SoapyHackRF's module, which is linked to libhackrf.
extern "C" const char *hackrf_library_release() { return libhackrfRelease.c_str(); }
extern "C" const char *hackrf_library_version() {
    return kLibhackrfs.at(libhackrfRelease).version.c_str();
}
