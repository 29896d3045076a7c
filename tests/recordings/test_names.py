from pathlib import Path

import pytest
from gnuradio.tagpla.recordings import open_recording, tuning_from_name


@pytest.mark.parametrize("case", [str, str.upper, str.lower])
@pytest.mark.parametrize(
    ("name", "rate_hz", "freq_hz"),
    [
        ("gqrx_20240102_030405_433920000_1800000_fc.raw", 1.8e6, 433.92e6),
        ("2024-01-02_03-04-05_2400000SPS_137100000Hz.s16", 2.4e6, 137.1e6),
        ("g001_433.92M_250k.cu8", 250e3, 433.92e6),
        ("g002_27.145M_1024k.cu8", 1.024e6, 27.145e6),
        ("HackRF-20240102_030405-433_92MHz-2_048MSps-1_75MHz.complex16s", 2.048e6, 433.92e6),
        ("name-f4.339200e+08-s2.000000e+06-t20240102030405.cfile", 2e6, 433.92e6),
        ("SDRSharp_20240102_030405Z_1090000Hz_IQ.wav", None, 1.09e6),
        ("HDSDR_20240102_030405Z_2048kHz_RF.wav", None, 2.048e6),
        ("SDRuno_20240102_030405Z_1125kHz.wav", None, 1.125e6),
        ("HackRF_20240102_030405Z_915000kHz_IQ.wav", None, 915e6),
        ("baseband_7100000Hz_12-34-56_02-01-2024.wav", None, 7.1e6),
        ("02-Mar-2024 123456.789 137.500MHz.wav", None, 137.5e6),
        ("sigdigger_20240102_030405Z_2560000_433920000_float32_iq.raw", 2.56e6, 433.92e6),
        ("sigdigger_250000_5800000000_float32_iq.raw", 250e3, 5.8e9),
        ("sigdigger_20240102_030405Z_48000_0_float32_iq.raw", 48e3, None),
        ("sigdigger_48000_-125000000_float32_iq.raw", 48e3, None),
        ("sigdigger_2000000_4.3392e+08_float32_iq (copy).raw", 2e6, 433.92e6),
        ("lte_1.92M.cf32", 1.92e6, None),
        ("wifi_2.4GHz_20Msps.cs16", 20e6, 2.4e9),
        ("take_2p4Msps.cs16", 2.4e6, None),
        ("take_2,4Msps.cs16", 2.4e6, None),
        ("take_fc915e6_fs2e6_bw1MHz.cs16", 2e6, 915e6),
        ("take_samp_rate=2MHz.cs16", 2e6, None),
        ("remote_433.92M.cu8", None, 433.92e6),
        ("remote_433920k.cu8", None, 433.92e6),
        ("ft8_7074k.cs16", None, None),
        ("beacon_10M.cs16", None, None),
        ("take_2_4Msps.cs16", None, None),
        ("bpsk_4sps.cf32", None, None),
        ("from_250k_to_500k.cf32", None, None),
        ("dot11n_6.5mbps_2000000.cs16", None, None),
    ],
)
def test_a_name_gives_rate_and_frequency_only_beyond_doubt(name, rate_hz, freq_hz, case):
    assert tuning_from_name(Path("500k") / case(name)) == (rate_hz, freq_hz)


def test_a_bare_capital_m_beside_a_frequency_is_a_rate_but_metres_are_not():
    assert tuning_from_name(Path("take_915M_4M.cs8")) == (4e6, 915e6)
    assert tuning_from_name(Path("take_915MHz_4m.cs8")) == (None, 915e6)


@pytest.mark.parametrize(
    ("sample_format", "names"),
    [
        ("cf32", "a.cf32 a.FC32 a.cfile a.complex a.f32 gqrx_1_2_3000_4000_fc.raw"),
        ("cf32", "sigdigger_1_2Z_3000_4000_float32_iq.raw sigdigger_3000_0_float32_iq.raw"),
        ("cs8", "sigdigger_3000_4000_float32_iq.cs8"),
        ("cs16", "a.cs16 a.sc16 a.ci16 a.C16 a.s16 a.complex32s a_cs16.iq a_cu8.cs16"),
        ("cs8", "a.cs8 a.sc8 a.C8 a.s8 a.Complex16s"),
        ("cu8", "a.CU8 a.u8 a.complex16u a.cu8.bin"),
        ("cu16", "a.complex32u"),
        ("cf64", "a.cf64 a.fc64"),
    ],
)
def test_endings(tmp_path, sample_format, names):
    for name in names.split():
        (tmp_path / name).write_bytes(bytes(16))
        assert open_recording(tmp_path / name).sample_format == sample_format, name
