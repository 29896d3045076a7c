// The virtual radio's knobs, the ways in which they fail, and the log of what was done to them.
#pragma once

#include <unistd.h>

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Logger.hpp>
#include <atomic>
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
        : args_(args),
          stem_(args.at("air") + "/" + args.at("end")),
          model_(kModels.at(args.at("model"))),
          isHackrf_(args.at("model") == "hackrf"),
          isPluto_(args.at("model") == "pluto"),
          // librtlsdr opens with the tuner's AGC on, and SoapyPlutoSDR switches it off.
          isAutomatic_(model_.hasAgc && !isPluto_),
          rateStep_(number(args, "rate_step", 0)),
          log_(stem_ + ".log", std::ios::app) {
        stages_[TX] = model_.txStages, stages_[RX] = model_.rxStages;
        for (const int direction : {TX, RX}) {
            freq_[direction] = toldFreq_[direction] = model_.firstFreq[direction];
            rate_[direction] = model_.firstRate;
        }
        isAmplifierOn_ = number(args, "left_amplifier_on", 0);
        if (!model_.bandwidths.empty()) filter_[TX] = filter_[RX] = model_.bandwidths.back();
        log("open");
    }
    ~Controls() override { log("close"); }

    std::string getDriverKey() const override { return model_.driverKey; }
    std::string getHardwareKey() const override { return model_.hardwareKey; }
    // SoapyPlutoSDR passes on libiio's names, and UHD cannot describe a device with no "serial".
    SoapySDR::Kwargs getHardwareInfo() const override {
        return {{isPluto_ ? "hw_serial" : "serial", "1"}};
    }
    size_t getNumChannels(int direction) const override { return !stages_[direction].empty(); }
    bool getFullDuplex(int, size_t) const override { return model_.isFullDuplex; }

    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates;
        for (int millions = 1; millions <= 20; ++millions) rates.push_back(millions * 1e6);
        return rates;
    }
    void setSampleRate(int direction, size_t, double rate) override {
        if (!model_.rates.holds(rate) || isInjected("refuse-rate")) {
            // Of SoapyHackRF's failures, only those of the rate and the filter are thrown.
            if (isHackrf_) throw std::runtime_error("no such rate");
            return refuse("rate");
        }
        rate_[direction] = rateStep_ ? rateStep_ * std::ceil(rate / rateStep_) : rate;
        rate_[direction] += number(args_, "rate_error", 0);
        // One clock serves both directions.
        if (isHackrf_ || isPluto_) rate_[TX] = rate_[RX] = rate_[direction];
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
        return {SoapySDR::Range(model_.offered.least, model_.offered.most)};
    }
    void setFrequency(int direction, size_t, const std::string &, double freq,
                      const SoapySDR::Kwargs &) override {
        if (model_.refusal == Refusal::kLogsAndReportsWhatWasAsked) toldFreq_[direction] = freq;
        if (!model_.tunable.holds(freq) || isInjected("refuse-freq")) return refuse("frequency");
        freq_[direction] = toldFreq_[direction] = freq + number(args_, "freq_error", 0);
        // One synthesiser serves both directions.
        if (isHackrf_) freq_[TX] = freq_[RX] = freq_[direction];
        noteChange(direction);
        log(direction, "freq", freq_[direction]);
    }
    double getFrequency(int direction, size_t, const std::string &) const override {
        return toldFreq_[direction];
    }

    std::vector<std::string> listSensors(int, size_t) const override {
        return std::vector<std::string>(model_.hasLockSensor, "lo_locked");
    }
    SoapySDR::ArgInfo getSensorInfo(int, size_t, const std::string &name) const override {
        SoapySDR::ArgInfo info;
        info.key = info.name = name, info.type = SoapySDR::ArgInfo::BOOL;
        return info;
    }
    std::string readSensor(int, size_t, const std::string &) const override {
        return isInjected("unlock") ? "false" : "true";
    }

    bool hasGainMode(int direction, size_t) const override {
        return direction == RX && model_.hasAgc;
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
        const bool isAmplifier = name == "AMP";
        if (isHackrf_) found.reported = isAmplifier && gain > 0 ? found.most : gain;
        if (isInjected("refuse-gain")) return refuse("gain");
        found.real = found.step * std::floor(std::min(gain, found.most) / found.step + 1e-6);
        if (!isHackrf_) found.reported = found.real += number(args_, "gain_error", 0);
        // Every release of SoapyHackRF leaves the switch alone unless that direction is streaming.
        if (isAmplifier && (isOn_[direction] || number(args_, "always_switches", 0)))
            switchAmplifier(gain > 0);
        noteChange(direction);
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
        if (!isInjected("refuse-gain")) switchAmplifier(amplifier);
    }

    std::vector<std::string> listAntennas(int direction, size_t) const override {
        if (isPluto_) return {direction == RX ? "A_BALANCED" : "A"};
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
    // Whether samples that the transmitter has taken have yet to leave.
    virtual bool isSending() const = 0;

    bool isInjected(const std::string &event) const {
        return access((stem_ + "." + event).c_str(), F_OK) == 0;
    }
    double realGainDb(int direction) const {
        // With only noise to act on, an AGC goes to the top.
        if (direction == RX && isAutomatic_) return stages_[RX][0].most;
        double total = isAmplifierOn_ ? kHackrfAmplifierDb : 0;
        for (const Stage &each : stages_[direction]) total += each.name == "AMP" ? 0 : each.real;
        return total;
    }
    double noiseFigureDb() const {
        const double first = isAutomatic_ ? levels_.noiseKnee : stages_[RX][0].real;
        const double rise = levels_.noiseSlope * std::max(levels_.noiseKnee - first, 0.0);
        return levels_.noiseFigureDb + rise - (isAmplifierOn_ ? kHackrfAmplifierDb / 2 : 0);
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

    const SoapySDR::Kwargs args_;
    const std::string stem_;
    const Model &model_;
    const Levels &levels_ = model_.levels;
    const bool isHackrf_, isPluto_;
    bool isAmplifierOn_, isAutomatic_;
    // Each of these pairs is indexed by direction.
    double rate_[2], freq_[2], filter_[2] = {1e9, 1e9};
    bool isOn_[2] = {};
    std::atomic<bool> hasChanged_[2] = {};

private:
    void refuse(const std::string &setting) const {
        const std::string complaint = "the device refused the " + setting;
        if (model_.refusal == Refusal::kThrows) throw std::runtime_error(complaint);
        if (model_.refusal != Refusal::kSaysNothing) SoapySDR::log(SOAPY_SDR_ERROR, complaint);
    }
    void noteChange(int direction) {
        hasChanged_[direction] = true;
        if (direction == TX && isSending()) log(TX, "changed while sending");
    }
    // One switch serves both directions.
    void switchAmplifier(bool isOn) {
        isAmplifierOn_ = isOn;
        for (const int direction : {TX, RX}) {
            hasChanged_[direction] = true;
            if (isOn && isOn_[direction]) log(direction, "amplified");
        }
    }
    Stage &stage(int direction, const std::string &name) const {
        for (Stage &each : stages_[direction])
            if (each.name == name) return each;
        throw std::runtime_error("no gain stage " + name);
    }
    double listedBelow(double width) const {
        const auto above = std::upper_bound(model_.bandwidths.begin(), model_.bandwidths.end(), width);
        return above == model_.bandwidths.begin() ? *above : *(above - 1);
    }

    const double rateStep_;
    mutable std::vector<Stage> stages_[2];
    double toldFilter_[2] = {}, toldFreq_[2];
    std::string antenna_[2];
    std::mutex logMutex_;
    std::ofstream log_;
};
