// From the antenna to the converter's output: mixer, analog filter, noise, aliasing and clipping.
#pragma once

#include <array>
#include <cmath>
#include <random>

#include "air.hpp"

inline double amplitudeOf(double db) { return std::pow(10, db / 20); }

class Receiver {
public:
    struct Settings {
        // The true ones, with the oscillator's error.
        double rate, freq;
        double filterWidth;
        // A decimating filter follows the converter, so that nothing aliases.
        bool isDecimated;
        // RMS of full scale: the front end's noise were it not filtered, and the converter's.
        double frontNoise, adcNoise;
        double dc, phase;
        int bits;
    };

    void configure(const Settings &settings) {
        settings_ = settings;
        if (noise_.empty() || settings.frontNoise != noiseMadeFor_) makeNoise();
    }

    void fillWithNoise(Sample *samples, int64_t count) {
        for (int64_t done = 0; done < count; done += kBlock) {
            const Sample *source = &noise_[random_() % (kNoisePool - kBlock)];
            std::copy_n(source, std::min(kBlock, count - done), samples + done);
        }
    }

    // Adds what a transmitter sent, at this receiver's own sample instants.
    void add(Track &track, double gain, double extraOffset, Sample *samples, int64_t start,
             int64_t count) {
        const Emission sent = track.emission();
        const double offset = sent.freq - settings_.freq + extraOffset;
        const double ratio = sent.rate / settings_.rate;
        gain *= response(offset);
        for (int64_t done = 0; done < count && sent.rate; done += kBlock) {
            const int64_t size = std::min(kBlock, count - done);
            const double first = (start + done) * ratio;
            const int64_t base = int64_t(first) - (kTaps / 2 - 1);
            if (!track.read(base, size * ratio + kTaps + 2, heard_)) continue;
            std::complex<double> turn = carrier(offset, start + done) * gain;
            const std::complex<double> step = carrier(offset, 1) / carrier(offset, 0);
            const double fraction = first - std::floor(first);
            for (int64_t n = 0; n < size; ++n, turn *= step) {
                const int64_t place = (fraction + n * ratio) * kPhases + 0.5;
                const auto &taps = bank()[place % kPhases];
                const Sample *near = &heard_[place / kPhases];
                Sample value;
                for (int tap = 0; tap < kTaps; ++tap) value += taps[tap] * near[tap];
                samples[done + n] += Sample(turn) * value;
            }
        }
    }

    void addTone(double offset, double amplitude, Sample *samples, int64_t start, int64_t count) {
        if (!amplitude) return;
        // Ahead of a decimating filter, a strong neighbour can still drive the converter into clipping.
        const double overload = amplitude * analogResponse(offset);
        std::complex<double> turn = carrier(offset, start) * amplitude * response(offset);
        const std::complex<double> step = carrier(offset, 1) / carrier(offset, 0);
        for (int64_t n = 0; n < count; ++n, turn *= step) {
            if (settings_.isDecimated && overload > 1)
                samples[n] = samples[n] / float(overload) + 0.1f * Sample(normal(), normal());
            samples[n] += Sample(turn);
        }
    }

    void convert(Sample *samples, int64_t count) const {
        // Decimation gives a 12-bit converter's samples 16 bits.
        const float steps = settings_.bits == 8 ? 127 : 32767;
        float *parts = reinterpret_cast<float *>(samples);
        for (int64_t n = 0; n < 2 * count; ++n)
            parts[n] = (int(std::clamp(parts[n], -1.0f, 1.0f) * steps + 32768.5f) - 32768) / steps;
    }

private:
    static constexpr int64_t kBlock = 4096, kNoisePool = 1 << 18;
    static constexpr int kTaps = 8, kPhases = 512, kNoiseTaps = 33;

    // A HackRF's narrowest filter is 33 dB down at 2 MHz.
    double analogResponse(double offset) const {
        return 1 / std::sqrt(1 + std::pow(2 * std::abs(offset) / settings_.filterWidth, 9.2));
    }
    double response(double offset) const {
        const bool isStopped = settings_.isDecimated && std::abs(offset) > settings_.rate / 2;
        return analogResponse(offset) * (isStopped ? 1e-4 : 1);
    }
    std::complex<double> carrier(double offset, int64_t sample) const {
        return std::polar(1.0, settings_.phase + 2 * M_PI * std::fmod(offset / settings_.rate * sample, 1));
    }
    float normal() { return normal_(random_); }

    // Windowed-sinc interpolators, one for each fraction of a sample.
    static const std::array<std::array<float, kTaps>, kPhases> &bank() {
        static const auto made = [] {
            std::array<std::array<float, kTaps>, kPhases> all;
            for (int phase = 0; phase < kPhases; ++phase)
                for (int tap = 0; tap < kTaps; ++tap) {
                    const double x = M_PI * (tap - (kTaps / 2 - 1) - double(phase) / kPhases);
                    all[phase][tap] = (x ? std::sin(x) / x : 1) * std::pow(std::cos(x / kTaps), 2);
                }
            return all;
        }();
        return made;
    }

    void makeNoise() {
        std::array<float, kNoiseTaps> taps = {};
        for (int tap = 0; tap < kNoiseTaps; ++tap)
            for (int bin = -kNoiseTaps / 2; bin <= kNoiseTaps / 2; ++bin)
                taps[tap] += analogResponse(bin * settings_.rate / kNoiseTaps) / kNoiseTaps *
                             std::cos(2 * M_PI * bin * (tap - kNoiseTaps / 2) / kNoiseTaps);
        std::vector<Sample> white(kNoisePool + kNoiseTaps);
        for (Sample &sample : white) sample = Sample(normal(), normal());
        noise_.assign(kNoisePool, Sample(settings_.dc));
        for (int64_t n = 0; n < kNoisePool; ++n) {
            Sample filtered;
            for (int tap = 0; tap < kNoiseTaps; ++tap) filtered += taps[tap] * white[n + tap];
            noise_[n] += float(settings_.frontNoise) * filtered +
                         float(settings_.adcNoise) * white[(n + kNoisePool / 2) % kNoisePool];
        }
        noiseMadeFor_ = settings_.frontNoise;
    }

    Settings settings_ = {};
    double noiseMadeFor_ = 0;
    std::mt19937 random_{std::random_device()()};
    std::normal_distribution<float> normal_{0, std::sqrt(0.5f)};
    std::vector<Sample> noise_, heard_;
};
