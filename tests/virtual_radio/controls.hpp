// The virtual radio's knobs, and the log in which tests see what was done to it.
#pragma once

#include <SoapySDR/Device.hpp>
#include <cmath>
#include <fstream>
#include <mutex>

#include "models.hpp"

constexpr int RX = SOAPY_SDR_RX, TX = SOAPY_SDR_TX;

inline double number(const SoapySDR::Kwargs &args, const std::string &key, double fallback) {
    return args.count(key) ? std::stod(args.at(key)) : fallback;
}

class Controls : public SoapySDR::Device {
public:
    explicit Controls(const SoapySDR::Kwargs &args)
        : stem_(args.at("air") + "/" + args.at("end")),
          model_(kModels.at(args.at("model"))),
          isHackrf_(args.at("model") == "hackrf"),
          // librtlsdr opens with the tuner's AGC on.
          isAutomatic_(args.at("model") == "rtlsdr"),
          hardwareKey_(args.count("hardware") ? args.at("hardware") : model_.hardwareKey),
          rateStep_(number(args, "rate_step", 0)),
          log_(stem_ + ".log", std::ios::app) {
        stages_[TX] = model_.txStages, stages_[RX] = model_.rxStages;
        isAmplifierOn_ = number(args, "left_amplifier_on", 0);
        if (!model_.bandwidths.empty()) filter_[TX] = filter_[RX] = model_.bandwidths.back();
        log("open");
    }
    ~Controls() override { log("close"); }

    std::string getDriverKey() const override { return model_.driverKey; }
    std::string getHardwareKey() const override { return hardwareKey_; }
    SoapySDR::Kwargs getHardwareInfo() const override { return {{"serial", "1"}}; }
    size_t getNumChannels(int direction) const override { return !stages_[direction].empty(); }
    bool getFullDuplex(int, size_t) const override { return model_.isFullDuplex; }

    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates;
        for (int millions = 1; millions <= 20; ++millions) rates.push_back(millions * 1e6);
        return rates;
    }
    void setSampleRate(int direction, size_t, double rate) override {
        if (rate > model_.mostRate) throw std::runtime_error("no such rate");
        rate_[direction] = rateStep_ ? rateStep_ * std::ceil(rate / rateStep_) : rate;
        // libhackrf chooses a filter anew with each rate.
        if (isHackrf_) filter_[TX] = filter_[RX] = listedBelow(0.75 * rate_[direction]);
        log(direction, "rate", rate_[direction]);
    }
    double getSampleRate(int direction, size_t) const override { return rate_[direction]; }

    SoapySDR::RangeList getBandwidthRange(int, size_t) const override {
        const std::vector<double> &widths = model_.bandwidths;
        if (widths.size() == 2) return {SoapySDR::Range(widths[0], widths[1])};
        SoapySDR::RangeList each;
        for (const double width : widths) each.emplace_back(width, width);
        return each;
    }
    void setBandwidth(int direction, size_t, double width) override {
        filter_[direction] = toldFilter_[direction] = width;
        if (isHackrf_) filter_[TX] = filter_[RX] = listedBelow(width);
        log(direction, "bandwidth", width);
    }
    double getBandwidth(int direction, size_t) const override { return toldFilter_[direction]; }

    std::vector<std::string> listFrequencies(int, size_t) const override { return {"RF"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string &) const override {
        return {SoapySDR::Range(model_.leastFreq, model_.mostFreq)};
    }
    void setFrequency(int direction, size_t, const std::string &, double freq,
                      const SoapySDR::Kwargs &) override {
        log(direction, "freq", freq_[direction] = freq);
    }
    double getFrequency(int direction, size_t, const std::string &) const override {
        return freq_[direction];
    }

    bool hasGainMode(int direction, size_t) const override {
        return direction == RX && stages_[TX].empty();
    }
    void setGainMode(int, size_t, bool isAutomatic) override { isAutomatic_ = isAutomatic; }

    std::vector<std::string> listGains(int direction, size_t) const override {
        std::vector<std::string> names;
        for (const Stage &stage : stages_[direction]) names.push_back(stage.name);
        return names;
    }
    SoapySDR::Range getGainRange(int direction, size_t, const std::string &name) const override {
        const Stage &found = stage(direction, name);
        return SoapySDR::Range(0, found.most, found.step);
    }
    void setGain(int direction, size_t, const std::string &name, double gain) override {
        Stage &found = stage(direction, name);
        found.reported = name == "AMP" && gain > 0 ? found.most : gain;
        found.real = found.step * std::floor(std::min(gain, found.most) / found.step + 1e-6);
        // One switch serves both directions.
        if (name == "AMP") isAmplifierOn_ = gain > 0;
        log(direction, "gain " + name, found.reported);
    }
    double getGain(int direction, size_t, const std::string &name) const override {
        return stage(direction, name).reported;
    }
    // SoapyHackRF turns the amplifier on just above half of the other stages' range.
    void setGain(int direction, size_t channel, double gain) override {
        if (!isHackrf_) return SoapySDR::Device::setGain(direction, channel, gain);
        const int amplifier = gain > (direction == TX ? 23 : 51) ? 14 : 0, rest = gain - amplifier;
        const int baseband = direction == TX ? rest : gain > 65 ? rest * 40 / 62 : rest / 3 & ~1;
        if (direction == RX) setGain(RX, 0, "LNA", rest - baseband);
        setGain(direction, 0, "VGA", baseband);
        setGain(direction, 0, "AMP", amplifier);
    }

    std::vector<std::string> listAntennas(int direction, size_t) const override {
        if (direction == RX && model_.isFullDuplex) return {"TX/RX", "RX2"};
        return {stages_[TX].empty() ? "RX" : "TX/RX"};
    }
    void setAntenna(int direction, size_t, const std::string &name) override {
        log(direction, "antenna " + (antenna_[direction] = name));
    }
    std::string getAntenna(int direction, size_t) const override {
        return antenna_[direction].empty() ? listAntennas(direction, 0).back() : antenna_[direction];
    }

protected:
    double realGainDb(int direction) const {
        // With only noise to act on, an AGC goes to the top.
        if (direction == RX && isAutomatic_) return stages_[RX][0].most;
        double total = isAmplifierOn_ ? kHackrfAmplifierDb : 0;
        for (const Stage &each : stages_[direction]) total += each.name == "AMP" ? 0 : each.real;
        return total;
    }
    double noiseFigureDb() const {
        const double first = isAutomatic_ ? model_.noiseKnee : stages_[RX][0].real;
        const double rise = model_.noiseSlope * std::max(model_.noiseKnee - first, 0.0);
        return model_.noiseFigureDb + rise - (isAmplifierOn_ ? kHackrfAmplifierDb / 2 : 0);
    }

    void log(const std::string &line) {
        const std::lock_guard<std::mutex> guard(logMutex_);
        log_ << line << std::endl;
    }
    void log(int direction, const std::string &event) {
        log((direction == RX ? "rx " : "tx ") + event);
    }
    void log(int direction, const std::string &setting, double value) {
        log(direction, setting + " " + std::to_string(std::llround(value)));
    }

    const std::string stem_;
    const Model &model_;
    const bool isHackrf_;
    bool isAmplifierOn_, isAutomatic_;
    // Each of these pairs is indexed by direction.
    double rate_[2] = {1e6, 1e6}, freq_[2] = {1e6, 1e6}, filter_[2] = {1e9, 1e9};

private:
    Stage &stage(int direction, const std::string &name) const {
        for (Stage &each : stages_[direction])
            if (each.name == name) return each;
        throw std::runtime_error("no gain stage " + name);
    }
    double listedBelow(double width) const {
        const auto above = std::upper_bound(model_.bandwidths.begin(), model_.bandwidths.end(), width);
        return above == model_.bandwidths.begin() ? *above : *(above - 1);
    }

    const std::string hardwareKey_;
    const double rateStep_;
    mutable std::vector<Stage> stages_[2];
    double toldFilter_[2] = {};
    std::string antenna_[2];
    std::mutex logMutex_;
    std::ofstream log_;
};
