"""The radio model against the paper's M x M formulas and independent calculations."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from swarm_formation.radio import channel, receivers
from swarm_formation.radio.array import AntennaArray, boresight_rotation, directions
from swarm_formation.radio.element import element_gain, log_gain_slopes
from swarm_formation.radio.emulation import ChannelModel, RicianFading
from swarm_formation.radio.links import budget_snr_db, measure_links, upper_bound


def random_case(seed, drones):
    rng = np.random.default_rng(seed)
    array = AntennaArray(
        columns=int(rng.integers(3, 7)),
        rows=int(rng.integers(1, 5)),
        spacing=rng.uniform(0.3, 1.2),
        position=rng.normal(0, 20, 3),
        rotation=Rotation.from_rotvec(rng.normal(size=3)).as_matrix(),
    )
    polar = rng.uniform([50, -1.5, -3], [200, 1.5, 3], (drones, 3)).T
    return array, polar, array.from_polar(*polar), 10 ** rng.uniform(4, 7, drones)


def papers_channel(array, polar, powers):
    """Equations (1) to (4), with the phase reference at the first element."""
    step = 2j * np.pi * array.spacing
    return np.column_stack(
        [
            np.sqrt(power)
            / distance
            * np.kron(
                np.exp(step * np.arange(array.rows) * np.sin(elevation)),
                np.exp(step * np.arange(array.columns) * np.cos(elevation) * np.sin(azimuth)),
            )
            for distance, elevation, azimuth, power in zip(*polar, powers, strict=True)
        ]
    )


def sinr_behind(weights, h):
    gains = np.abs(weights.conj().T @ h) ** 2
    wanted = gains.diagonal()
    return wanted / (gains.sum(axis=1) - wanted + (np.abs(weights) ** 2).sum(axis=0))


@pytest.mark.parametrize("drones", [1, 3, 30])
@pytest.mark.parametrize("seed", range(4))
def test_receivers_match_the_m_by_m_formulas(seed, drones):
    array, polar, positions, powers = random_case(seed, drones)
    h = papers_channel(array, polar, powers)
    identity = np.eye(array.antennas)

    def sinr_against(k, others):
        covariance = identity + h[:, others] @ h[:, others].conj().T
        return (h[:, k].conj() @ np.linalg.solve(covariance, h[:, k])).real

    everyone = np.arange(drones)
    lmmse = [sinr_against(k, everyone != k) for k in everyone]
    peeled = np.log2([1 + sinr_against(k, everyone > k) for k in everyone])
    for gram in channel.plane_wave_gram(array, positions, powers), h.conj().T @ h:
        assert receivers.lmmse_sinr(gram) == pytest.approx(lmmse, rel=1e-7)
        assert receivers.sic_rates(gram) == pytest.approx(peeled, rel=1e-7)
        assert receivers.mrc_sinr(gram) == pytest.approx(sinr_behind(h, h))
        zero_forcing = sinr_behind(np.linalg.pinv(h).conj().T, h) if drones < 30 else 0.0
        assert receivers.zf_sinr(gram) == pytest.approx(zero_forcing, rel=1e-5)
        capacity = np.linalg.slogdet(identity + h @ h.conj().T)[1] / np.log(2)
        links = measure_links(gram)
        assert links.sum_capacity == pytest.approx(capacity)
        assert links.sum_rate - 1e-9 <= capacity <= upper_bound(array, powers, 50.0)


def test_the_channel_is_the_papers_up_to_each_drones_phase():
    array, polar, positions, powers = random_case(5, 4)
    ratio = channel.plane_wave_channel(array, positions, powers) / papers_channel(
        array, polar, powers
    )
    assert ratio == pytest.approx(np.tile(ratio[0], (array.antennas, 1)))
    assert np.abs(ratio) == pytest.approx(1.0)


def test_zero_forcing_loses_only_the_drones_that_share_a_direction():
    positions = np.array([[50.0, 0, 0], [80.0, 0, 0], [60.0, 30, 0]])
    sinr = receivers.zf_sinr(channel.plane_wave_gram(AntennaArray(8), positions, np.full(3, 1e6)))
    assert sinr[:2].tolist() == [0.0, 0.0]
    assert sinr[2] > 1000


def test_an_extreme_snr_gives_finite_links():
    array, _, positions, _ = random_case(1, 60)
    links = measure_links(channel.plane_wave_gram(array, positions, np.full(60, 1e24)))
    assert np.isfinite([*links.sinr_db, links.sum_capacity]).all()


def test_heading_turns_anticlockwise_and_tilt_raises():
    rotation = boresight_rotation(np.pi / 2, np.radians(30))
    assert rotation[:, 0] == pytest.approx([0, np.sqrt(3) / 2, 0.5])
    assert rotation[:, 1] == pytest.approx([-1, 0, 0])
    assert np.linalg.det(rotation) == pytest.approx(1.0)


def test_the_beam_pattern_is_the_steering_vectors_correlation():
    array, polar, _, _ = random_case(2, 9)
    aims = directions(*polar[1:])
    responses = channel.steering(array, aims)
    expected = np.abs(responses[:, 0].conj() @ responses / array.antennas) ** 2
    assert channel.beam_pattern(array, aims[0], aims) == pytest.approx(expected)


def test_spherical_waves_become_plane_far_away_and_separate_ranges_nearby():
    array, polar, _, powers = random_case(3, 5)
    far = array.from_polar(1e3 * polar[0], *polar[1:])
    plane = channel.plane_wave_channel(array, far, powers)
    assert channel.spherical_wave_channel(array, far, powers) == pytest.approx(plane, rel=1e-3)

    large, in_line = AntennaArray(64, 64), np.array([[10.0, 0, 0], [40.0, 0, 0]])
    sinr_db = [
        ChannelModel(spherical).measure(large, in_line, np.full(2, 1e4), np.arange(2), 0)[0].sinr_db
        for spherical in (False, True)
    ]
    assert large.far_field_range == pytest.approx(340, abs=1)
    assert sinr_db[0][1] < 0 < 30 < sinr_db[1][1]


def test_a_drone_behind_a_real_panel_is_heard_30_db_down():
    array = AntennaArray(4, 4, element_pattern="tr38901")
    positions = np.array([[100.0, 0, 0], [-100.0, 0, 0]])
    strengths = channel.plane_wave_gram(array, positions, np.full(2, 1e4)).diagonal() / 16
    assert 10 * np.log10(strengths) == pytest.approx([8.0, -22.0])


def test_the_element_gains_slopes_match_finite_differences():
    up, across = np.random.default_rng(0).uniform(-1.5, 1.5, (2, 50))
    for slope, (du, da) in zip(
        log_gain_slopes("tr38901", up, across), 1e-6 * np.eye(2), strict=True
    ):
        ratio = element_gain("tr38901", up + du, across + da) / element_gain("tr38901", up, across)
        assert slope == pytest.approx(np.log(ratio) / 1e-6, abs=1e-4)


def test_the_link_budget():
    # Free space takes 43.33 dB in the first metre at 3.5 GHz; noise is -101 dBm in 20 MHz.
    assert budget_snr_db(20, 20e6, 5, 3.5e9) == pytest.approx(20 - 43.33 + 100.99 - 5, abs=0.01)


def test_fading_has_its_k_factor_coherence_time_and_seed():
    direct, drones = np.full((200, 200), 2.0 + 0j), np.arange(200)
    fading = RicianFading(k_factor=3.0, coherence_time=0.5, seed=1)
    first, later = fading.apply(direct, drones, 0.0), fading.apply(direct, drones, 0.5)
    assert np.mean(np.abs(first) ** 2) == pytest.approx(4.0, rel=0.02)
    assert np.abs(first.mean()) ** 2 / first.var() == pytest.approx(3.0, rel=0.03)
    correlation = np.corrcoef(first.real.ravel(), later.real.ravel())[0, 1]
    assert correlation == pytest.approx(np.exp(-1), abs=0.02)
    assert np.array_equal(RicianFading(3.0, 0.5, 1).apply(direct, drones, 0.0), first)
    assert fading.apply(direct[:, :2], np.array([7, 9]), 0.5) == pytest.approx(later[:, [7, 9]])
