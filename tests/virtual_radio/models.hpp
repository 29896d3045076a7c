// The devices that the virtual radio plays, near 1 GHz.
//
// Each figure names the source that it was read from, and none is taken from the product. Output
// power, the B200's noise figure and the oscillators are from the makers' specifications. Full
// scale, the other noise figures, DC and isolation are estimates, good to some 10 dB.
#pragma once

#include <algorithm>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

struct Stage {
    std::string name;
    double most, step;
    // What the driver reports until it is set, and what the device has then.
    double reported, real;
};

struct Span {
    double least, most;
    bool holds(double value) const { return least <= value && value <= most; }
};

// What a driver does when the device refuses a setting.
enum class Refusal { kLogsAndReportsWhatWasAsked, kSaysNothing, kThrows };

struct Levels {
    int bits;
    // With no gain: the output for a sample of 1, and the input that gives one.
    double txDbm, rxFullScaleDbm;
    // The noise figure rises by `noiseSlope` for each dB that the first stage is below `noiseKnee`.
    double noiseFigureDb, noiseKnee, noiseSlope;
    // The converter's own noise and its offset, of full scale.
    double adcNoise, dc;
    double mostPpm;
};

struct Model {
    std::string driverKey, hardwareKey;
    std::vector<Stage> txStages, rxStages;
    // The frequencies that the driver advertises, and those that the device takes.
    Span offered, tunable;
    Span rates;
    // As it opens. The first frequency is the transmitter's.
    double firstFreq[2] = {1e6, 1e6}, firstRate = 1e6;
    Refusal refusal = Refusal::kSaysNothing;
    bool isFullDuplex = true, hasAgc = false, hasLockSensor = false;
    // Whether it tells of an underflow or an overflow.
    bool reportsLosses = true;
    // The driver's queue, and the transfers that its library keeps ahead of that.
    int64_t bufferSamples, buffers, transfers = 0;
    // Filters on offer; or just the ends of a continuous range.
    std::vector<double> bandwidths;
    Levels levels;
};

// The driver calls it 14 dB.
constexpr double kHackrfAmplifierDb = 11;
constexpr double kSelfHearingLossDb = 50;

// SoapyHackRF 0.3.4, over libhackrf.
inline Model hackrf() {
    Model model;
    model.driverKey = "HackRF", model.hardwareKey = "HackRF One";
    // SoapyHackRF.hpp. The driver never writes its defaults, and older firmware starts at full gain.
    model.txStages = {{"VGA", 47, 1, 0, 47}, {"AMP", 14, 14, 0, 0}};
    model.rxStages = {{"LNA", 40, 8, 16, 0}, {"AMP", 14, 14, 0, 0}, {"VGA", 62, 2, 16, 0}};
    // HackRF_Settings.cpp, and the firmware's tuning.c. The driver checks no rate.
    model.offered = model.tunable = {0, 7.25e9};
    model.rates = {0, 1e9};
    model.refusal = Refusal::kLogsAndReportsWhatWasAsked;
    model.isFullDuplex = false;
    model.bandwidths = {1.75e6, 2.5e6, 3.5e6, 5e6,  5.5e6, 6e6,  7e6,  8e6,
                        9e6,    10e6,  12e6,  14e6, 15e6,  20e6, 24e6, 28e6};
    // BUF_LEN and BUF_NUM in SoapyHackRF.hpp, and TRANSFER_COUNT in hackrf.c.
    model.bufferSamples = 262144 / 2, model.buffers = 15, model.transfers = 4;
    model.levels = {8, 10 - 47 - kHackrfAmplifierDb, 10, 13, 40, 0.8, 0.005, 0.02, 20};
    return model;
}

struct Libhackrf {
    std::string version;
    // Whether `prepare_transfers` in hackrf.c fills the transfers before it first submits them.
    bool fillsTransfers;
};

// By the release that each reports. Version 0.7 dates from December 2021, and the filling from
// August 2022, so a build from git may have either behaviour.
inline const std::map<std::string, Libhackrf> kLibhackrfs = {
    {"2018.01.1", {"0.5", false}},    {"2021.03.1", {"0.6", false}}, {"git-fd073e39", {"0.7", false}},
    {"2022.09.1", {"0.7", true}},     {"2023.01.1", {"0.8", true}},  {"2026.01.3", {"0.9.2", true}},
    {"unknown", {"unknown", false}},
};

// SoapyPlutoSDR 0.2.2 and libiio 0.24, on a Pluto whose AD9363 has not been unlocked.
inline Model pluto() {
    Model model;
    model.driverKey = "PlutoSDR", model.hardwareKey = "ADALM-PLUTO";
    // PlutoSDR_Settings.cpp, which writes whole decibels and ignores the result of each write.
    model.txStages = {{"PGA", 89, 1, 79, 79}};
    model.rxStages = {{"PGA", 73, 1, 71, 71}};
    model.offered = {70e6, 6e9};
    model.rates = {25e6 / 384, 61.44e6};
    model.hasAgc = true;
    model.bandwidths = {0.2e6, 1e6, 2e6, 3e6, 4e6, 5e6, 6e6, 7e6, 8e6, 9e6, 10e6};
    // AD9363A_MIN_CARRIER_FREQ_HZ and its maximum, in Analog Devices' driver.
    model.tunable = {325e6, 3.8e9};
    // It keeps what it was last given. These are assumed for one that has just been plugged in.
    model.firstFreq[0] = 2.45e9, model.firstFreq[1] = 2.4e9, model.firstRate = 30.72e6;
    // PlutoSDR_Streaming.cpp, and NB_BLOCKS in libiio's local.c.
    model.reportsLosses = false;
    model.bufferSamples = 4096, model.buffers = 4;
    model.levels = {12, 7 - 89, 5, 5, 45, 0.7, 2e-4, 3e-4, 25};
    return model;
}

// UHD 4.3.
inline Model b200() {
    Model model;
    model.driverKey = "B-Series Device", model.hardwareKey = "B200";
    // ad9361_ctrl.hpp.
    model.txStages = {{"PGA", 89.75, 0.25, 0, 0}};
    model.rxStages = {{"PGA", 76, 1, 0, 0}};
    model.offered = model.tunable = {50e6, 6e9};
    model.rates = {0, 61.44e6};
    model.bandwidths = {200e3, 56e6};
    // ad9361_device.cpp throws if a synthesiser does not lock, and b200_impl.cpp has the sensor.
    model.refusal = Refusal::kThrows;
    model.hasLockSensor = true;
    // b200_impl.cpp: 16 frames of 8,176 bytes. Each has a header, and 4 bytes to a sample.
    model.bufferSamples = (8176 - 16) / 4, model.buffers = 16;
    model.levels = {12, 10 - 89.75, 12, 8, 45, 0.7, 6e-5, 3e-4, 2};
    return model;
}

// SoapyRTLSDR, with an R820T.
inline Model rtlsdr() {
    Model model;
    model.driverKey = "RTLSDR", model.hardwareKey = "R820T";
    // Settings.cpp.
    model.rxStages = {{"TUNER", 49.6, 0.1, 0, 0}};
    model.offered = model.tunable = {24e6, 1764e6};
    model.rates = {225001, 3.2e6};
    model.refusal = Refusal::kThrows;
    model.isFullDuplex = false, model.hasAgc = true;
    model.bandwidths = {0, 8e6};
    // DEFAULT_BUFFER_LENGTH and DEFAULT_NUM_BUFFERS in SoapyRTLSDR.hpp.
    model.bufferSamples = 16 * 32 * 512 / 2, model.buffers = 15;
    model.levels = {8, 0, -10, 6, 49.6, 0.5, 0.005, 0.004, 30};
    return model;
}

// No real device: one that no profile knows, with a queue so deep that a busy host tears nothing.
inline Model duplex() {
    Model model;
    model.driverKey = model.hardwareKey = "virtual";
    model.txStages = model.rxStages = {{"VGA", 47, 1, 0, 0}};
    model.offered = model.tunable = {1e6, 6e9};
    model.rates = {0, 20e6};
    model.hasLockSensor = true;
    model.bufferSamples = 2000, model.buffers = 1000;
    model.levels = {16, -37, 0, 10, 30, 0.7, 1e-4, 0, 2};
    return model;
}

inline const std::map<std::string, Model> kModels = {
    {"hackrf", hackrf()}, {"pluto", pluto()},   {"b200", b200()},
    {"rtlsdr", rtlsdr()}, {"duplex", duplex()},
};
