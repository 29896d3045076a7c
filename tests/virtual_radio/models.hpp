// The devices that the virtual radio plays, near 1 GHz.
//
// Gain stages, limits, filters and buffers are from SoapyHackRF, libhackrf, SoapyRTLSDR and UHD.
// Output power, the B200's noise figure and the oscillators are from the makers' specifications.
// Full scale, the other noise figures, DC and isolation are estimates, good to some 10 dB.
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

struct Model {
    std::string driverKey, hardwareKey;
    std::vector<Stage> txStages, rxStages;
    double leastFreq, mostFreq, mostRate;
    bool isFullDuplex;
    int bits;
    // With no gain: the output for a sample of 1, and the input that gives one.
    double txDbm, rxFullScaleDbm;
    // The noise figure rises by `noiseSlope` for each dB that the first stage is below `noiseKnee`.
    double noiseFigureDb, noiseKnee, noiseSlope;
    // The converter's own noise and its offset, of full scale.
    double adcNoise, dc;
    double mostPpm;
    int64_t bufferSamples, buffers;
    // Filters on offer; or just the ends of a continuous range.
    std::vector<double> bandwidths;
};

// The driver calls it 14 dB.
constexpr double kHackrfAmplifierDb = 11;
constexpr double kSelfHearingLossDb = 50;

inline const std::map<std::string, Model> kModels = {
    {"hackrf",
     {"HackRF", "HackRF One",
      // Older firmware starts at full IF gain, and the driver never writes its defaults.
      {{"VGA", 47, 1, 0, 47}, {"AMP", 14, 14, 0, 0}},
      {{"LNA", 40, 8, 16, 0}, {"AMP", 14, 14, 0, 0}, {"VGA", 62, 2, 16, 0}},
      0, 7.25e9, 1e9, false, 8, 10 - 47 - kHackrfAmplifierDb, 10, 13, 40, 0.8, 0.005, 0.02, 20,
      131072, 15,
      {1.75e6, 2.5e6, 3.5e6, 5e6, 5.5e6, 6e6, 7e6, 8e6, 9e6, 10e6, 12e6, 14e6, 15e6, 20e6}}},
    {"b200",
     {"B-Series Device", "B200", {{"PGA", 89.75, 0.25, 0, 0}}, {{"PGA", 76, 1, 0, 0}},
      70e6, 6e9, 61.44e6, true, 12, 10 - 89.75, 12, 8, 45, 0.7, 6e-5, 3e-4, 2,
      2040, 16, {200e3, 56e6}}},
    {"rtlsdr",
     {"RTLSDR", "R820T", {}, {{"TUNER", 49.6, 0.1, 0, 0}},
      24e6, 1764e6, 3.2e6, false, 8, 0, -10, 6, 49.6, 0.5, 0.005, 0.004, 30,
      131072, 15, {0, 8e6}}},
    // No real device: one that no profile knows.
    {"duplex",
     {"virtual", "virtual", {{"VGA", 47, 1, 0, 0}}, {{"VGA", 47, 1, 0, 0}},
      1e6, 6e9, 20e6, true, 16, -37, 0, 10, 30, 0.7, 1e-4, 0, 2,
      2000, 1000, {}}},
};
