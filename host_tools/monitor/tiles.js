const ROUGH_SOC_SIGMA = 0.025;

function energyWords({ charged_kwh: charged, discharged_kwh: discharged, since_s: sinceS }) {
  const most = Math.max(charged, discharged);
  const [scale, unit] = most < 1 ? [1000, "Wh"] : [1, "kWh"];
  const amounts = [charged, discharged].map((kwh) => show(kwh * scale, most * scale < 100 ? 1 : 0));
  const since = new Date(sinceS * 1000).toLocaleString([], { month: "short", day: "numeric", hour: "numeric", minute: "2-digit" });
  return [`Energy in / out, ${unit}`, amounts.join(" / "), `since ${since}`];
}

function drawTiles(reading, energy) {
  const tile = (label, value, detail, tone = "") =>
    holding("div", "card", element("span", "dim", label), element("b", tone, value), element("span", "dim", detail));
  const percent = (share, digits) => show(share === null ? null : share * 100, digits, "%");
  const { current_a: amps, pack_v: volts } = reading;
  const flow = amps === null ? "" : Math.abs(amps) < 0.05 ? "at rest" : amps > 0 ? "charging" : "discharging";
  const power = flow.endsWith("ing") && volts !== null ? `, ${Math.abs(amps * volts).toFixed(0)} W` : "";
  const climate = reading.heater ? "heater on" : reading.cooler ? "cooler on" : "heater, cooler off";
  const health = reading.soh === null ? "" : `health ${percent(reading.soh, 0)}`;
  const request = reading.force_charge ? "asks for a grid charge" : reading.full_charge ? "asks for a full charge" : "";
  // On a flat curve the estimate can be tens of points out until the pack has once been full.
  const isRough = reading.soc !== null && reading.soc_sigma > ROUGH_SOC_SIGMA;
  const charge = isRough ? `${show(reading.soc * 100, 0)} ± ${percent(2 * reading.soc_sigma, 0)}` : percent(reading.soc, 1);
  const limits = [reading.charge_limit_a, reading.discharge_limit_a].map((limit) => show(limit, limit < 10 ? 1 : 0)).join(" / ");
  const temperatures = known(reading.temperatures_c.flat());
  fill("tiles", [
    tile("State of charge", charge, request || health),
    tile("Pack voltage", show(volts, 2, "V"), `charger is told ${show(reading.charge_voltage_v, 1)}\u00a0V`),
    tile("Current", show(amps, 2, "A"), flow + power),
    tile(...energyWords(energy)),
    tile("Charge stage", ...reading.stage_words),
    tile("Limits, A", limits, "charge / discharge", reading.lowered_limits ? "warn" : ""),
    tile("Temperature", span(temperatures, 0, "°C"), climate),
    tile("Contactors", reading.contactor ? "Closed" : "Open", `load side ${show(reading.bus_v, 1, "V")}`, reading.contactor ? "good" : "warn"),
  ]);
}
