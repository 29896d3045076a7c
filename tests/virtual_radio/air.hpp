// The air between virtual radios: one sparse file for each transmitter.
//
// Sample n of a file is what that transmitter converts n of its own sample periods after an epoch
// that all share, as a pair of 16-bit integers. Holes are silence. A second file has its settings.
// Since the wall clock alone decides what is on the air, the radios need no threads, and a busy
// machine makes them late but not wrong.
#pragma once

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <complex>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <vector>

using Sample = std::complex<float>;

// What a transmitter really does, whatever its driver says.
struct Emission {
    double rate = 0, freq = 0;
    // In the root of milliwatts, for a sample of 1.
    double amplitude = 0;
};

class Track {
public:
    explicit Track(const std::string &stem)
        : fd_(open((stem + ".air").c_str(), O_RDWR | O_CREAT, 0600)),
          settings_(open((stem + ".emission").c_str(), O_RDWR | O_CREAT, 0600)) {
        if (fd_ < 0 || settings_ < 0) throw std::runtime_error("cannot open " + stem);
    }
    Track(const Track &) = delete;
    ~Track() { close(fd_), close(settings_); }

    Emission emission() const {
        Emission found;
        return pread(settings_, &found, sizeof found, 0) == sizeof found ? found : Emission();
    }
    void announce(const Emission &next) {
        // At another rate, the old samples would lie at other times.
        if (next.rate != emission().rate) cancelFrom(0);
        if (pwrite(settings_, &next, sizeof next, 0) != sizeof next)
            throw std::runtime_error("cannot write to the air");
    }

    // A writer holds the lock from reading the clock until its samples are in place, so that no
    // listener can pass that point first.
    void lock() { flock(fd_, LOCK_EX); }
    void unlock() { flock(fd_, LOCK_UN); }

    void write(int64_t start, const Sample *samples, size_t count) {
        for (; count > 0 && *samples == Sample(); --count, ++start) ++samples;
        std::vector<Stored> stored(count);
        std::transform(samples, samples + count, stored.begin(), [](Sample sample) {
            return Stored{int16_t(sample.real() * kScale), int16_t(sample.imag() * kScale)};
        });
        if (pwrite(fd_, stored.data(), count * kSize, start * kSize) != int64_t(count) * kSize)
            throw std::runtime_error("cannot write to the air");
    }

    void cancelFrom(int64_t start) {
        struct stat status;
        if (fstat(fd_, &status) == 0 && status.st_size > start * kSize &&
            ftruncate(fd_, start * kSize) != 0)
            throw std::runtime_error("cannot cut the air");
    }

    // False if all of these samples are silence.
    bool read(int64_t start, size_t count, std::vector<Sample> &samples) {
        std::vector<Stored> stored(count);
        lock();
        const bool isThere = start >= 0 && pread(fd_, stored.data(), count * kSize, start * kSize) > 0;
        unlock();
        if (!isThere || std::none_of(stored.begin(), stored.end(), [](Stored s) { return s.i | s.q; }))
            return false;
        samples.resize(count);
        for (size_t n = 0; n < count; ++n) samples[n] = Sample(stored[n].i, stored[n].q) / kScale;
        return true;
    }

private:
    struct Stored {
        int16_t i, q;
    };
    static constexpr int64_t kSize = sizeof(Stored);
    static constexpr float kScale = 127 * 128;
    const int fd_, settings_;
};
