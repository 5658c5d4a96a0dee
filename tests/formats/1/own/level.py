"""A user's TunedDesign, as the first release ran it."""

import casadi as ca

import cellwright as cw


class Tank:
    level_m = 0.0

    def signals(self):
        return {"level_m": self.level_m}

    measure = signals

    def advance(self, inputs, duration_s):
        self.level_m = 0.8 * self.level_m + 0.2 * inputs["pump"]


class LevelSettings(cw.TunedSettings):
    wanted_m: float = 1.0


class Level(cw.TunedDesign):
    settings_type = LevelSettings

    def controller(self):
        level, pump, aim = (ca.SX.sym(name) for name in ("level", "pump", "aim"))
        problem = cw.Problem(
            5, level, pump, level + pump, level - aim, level - aim, ((0, 2),), (0,), shared=aim
        )
        prepare = ca.Function("prepare", [level, ca.SX(0, 1), aim], [level, aim, 0])
        return cw.Controller(
            name=self.name,
            sample_time_s=1,
            measurements=(cw.Measurement("level_m", (-1, 5)),),
            outputs=(cw.Output("pump", (0, 2), 0),),
            parameters=(cw.Parameter("aim_m", (0, 3), self.setting["aim_m"]),),
            law=cw.Mpc(problem, prepare, pump),
            fallback=ca.Function("fallback", [level, aim], [ca.SX(0)]),
        )

    def experiment(self, controller):
        return self.new_experiment(controller, plant=Tank())

    def metrics(self, experiment, trace):
        return {"level_m": trace["level_m"][-1], "aim_m": self.setting["aim_m"]}

    def bounds(self):
        return {"aim_m": (1, 3)}

    def first_settings(self):
        return [{"aim_m": 1}]

    def score(self, experiment, trace):
        return 0.01 + abs(trace["level_m"][-1] - self.settings.wanted_m), []
