"""The scenario's section on the radio channel."""

from typing import Literal

from hetnet_des.scenario import fields
from hetnet_des.scenario.fields import key
from hetnet_des.scenario.sources import UplinkSource
from hetnet_des.support.validation import Section

LIGHT_SPEED = 299_792_458.0
COHERENT_CYCLES = 0.423  # coherence time × Doppler shift, by the usual rule (Rappaport, 2002)

_AMBIENT_SPEED = 1 / 3.6  # the surroundings of a user that stands still move, too


class LogDistanceLaw(Section):
    loss: fields.Loss = key("38.5 dB", "At the reference distance")
    reference: fields.Length = key("1 m", "The reference distance")
    exponent: fields.Exponent = key(3, "Each tenfold distance adds ten times this many dB")


class LogDistance(Section):
    macro: LogDistanceLaw = key({}, "Towards the macro")
    small_cells: LogDistanceLaw = key({}, "Towards the small cells")


class Channel(Section):
    noise: fields.NoisePower = key("-110 dBm", "σ², whatever the bandwidth")
    noise_density: fields.NoiseDensity | None = key(
        None, "N₀, instead of `noise`: each user then hears the noise of its share of the band"
    )
    noise_figure: fields.Spread = key("0 dB", "What a station's receiver adds to `noise_density`")
    rate_factor: fields.Efficiency = key(1.0, "α: the share of Shannon's rate that a link gets")
    max_efficiency: fields.SpectralEfficiency | None = key(
        None, "The most bit/s that a hertz can carry; unlimited if not given"
    )
    carrier: fields.Carrier = key("2 GHz", "For `tr38901`, and for a coherence time of `auto`")
    path_loss: fields.PathLossName = key("tr36814", "The paper's laws by default")
    line_of_sight: Literal["random", "always", "never"] = key("random", "For `tr38901`")
    log_distance: LogDistance = key({}, "For `log_distance`")
    options: fields.Options = key({}, "Keyword arguments for a path-loss law of your own")
    shadowing: fields.SpreadOrAuto = key(
        "auto", "Standard deviation. `auto` is 8 dB, or with `tr38901` the standard's values"
    )
    shadowing_distance: fields.DistanceOrAuto = key(
        "auto",
        "Correlation length; with 0 m each link keeps one draw. `auto` is the standard's with "
        "`tr38901`, and otherwise 0 m if all users are `static` and 50 m if not",
    )
    fading: Literal["none", "rayleigh", "rician"] = key("rayleigh", "Its distribution")
    fading_process: Literal["blocks", "doppler"] = key(
        "blocks", "Independent blocks, or Clarke's model, which changes smoothly"
    )
    rician_k: fields.Ratio = key("6 dB", "Direct over scattered power")
    coherence_time: fields.DurationOrAuto = key(
        "10 ms",
        "The block length, or 0.423 over the Doppler shift. `auto` derives it from each group's "
        "speed and the carrier",
    )
    known_gain: Literal["mean", "instantaneous"] = key(
        "mean", "Whether a snapshot's gains include the current block's fading"
    )
    interference: Literal["cochannel", "fixed", "none"] = key("cochannel", "At the small cells")
    fixed_interference: fields.Power = key("-90 dBm", "For `fixed`")
    transmitters: Literal["active", "always"] = key(
        "active", "Who interferes: those uploading, or all that the plan gives a power"
    )
    band_sharing: Literal["associated", "active"] = key(
        "associated", "Who shares a station's band: all its users, or those uploading"
    )
    trace: UplinkSource = key({}, "A measured uplink, in place of path loss, shadowing and fading")

    @property
    def receiver_noise_w_per_hz(self) -> float:
        """N₀·F, or zero where the noise is σ²."""
        return float((self.noise_density or 0.0) * 10 ** (self.noise_figure / 10))

    def coherence_s(self, speed: float) -> float:
        """`auto` is the usual 0.423 over the Doppler shift."""
        if self.coherence_time != "auto":
            return self.coherence_time
        return COHERENT_CYCLES * LIGHT_SPEED / (self.carrier * max(speed, _AMBIENT_SPEED))
