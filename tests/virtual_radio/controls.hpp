// The virtual radio's knobs, and the log in which tests see what was done to it.
#pragma once

#include <SoapySDR/Device.hpp>
#include <cmath>
#include <fstream>
#include <mutex>

constexpr int RX = SOAPY_SDR_RX, TX = SOAPY_SDR_TX;

inline double number(const SoapySDR::Kwargs &args, const std::string &key, double fallback) {
    return args.count(key) ? std::stod(args.at(key)) : fallback;
}

class Controls : public SoapySDR::Device {
public:
    explicit Controls(const SoapySDR::Kwargs &args)
        : stem_(args.at("air") + "/" + args.at("end")),
          isHackrf_(args.at("model") == "hackrf"),
          rateStep_(number(args, "rate_step", 0)),
          log_(stem_ + ".log", std::ios::app) {
        log("open");
    }
    ~Controls() override { log("close"); }

    size_t getNumChannels(int) const override { return 1; }
    bool getFullDuplex(int, size_t) const override { return !isHackrf_; }

    std::vector<double> listSampleRates(int, size_t) const override {
        std::vector<double> rates;
        for (int millions = 1; millions <= 20; ++millions) rates.push_back(millions * 1e6);
        return rates;
    }
    void setSampleRate(int direction, size_t, double rate) override {
        if (rate > 20e6) throw std::runtime_error("no such rate");
        rate_[direction] = rateStep_ ? rateStep_ * std::ceil(rate / rateStep_) : rate;
        log(direction, "rate", rate_[direction]);
    }
    double getSampleRate(int direction, size_t) const override { return rate_[direction]; }

    std::vector<std::string> listFrequencies(int, size_t) const override { return {"RF"}; }
    SoapySDR::RangeList getFrequencyRange(int, size_t, const std::string &) const override {
        return {SoapySDR::Range(1e6, 6e9)};
    }
    void setFrequency(int direction, size_t, const std::string &, double freq,
                      const SoapySDR::Kwargs &) override {
        log(direction, "freq", freq_[direction] = freq);
    }
    double getFrequency(int direction, size_t, const std::string &) const override {
        return freq_[direction];
    }

    std::vector<std::string> listGains(int, size_t) const override { return {"VGA"}; }
    SoapySDR::Range getGainRange(int, size_t, const std::string &) const override {
        return SoapySDR::Range(0, 47, 1);
    }
    void setGain(int direction, size_t, const std::string &, double gain) override {
        log(direction, "gain", gain_[direction] = gain);
    }
    double getGain(int direction, size_t, const std::string &) const override {
        return gain_[direction];
    }

    std::vector<std::string> listAntennas(int direction, size_t) const override {
        if (direction == RX && !isHackrf_) return {"TX/RX", "RX2"};
        return {"TX/RX"};
    }
    void setAntenna(int direction, size_t, const std::string &name) override {
        log(direction, "antenna " + name);
    }

protected:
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
    const bool isHackrf_;
    double rate_[2] = {1e6, 1e6};

private:
    const double rateStep_;
    double freq_[2] = {1e6, 1e6}, gain_[2] = {};
    std::mutex logMutex_;
    std::ofstream log_;
};
