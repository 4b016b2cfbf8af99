"""The search engines, as "module:class"."""

ENGINES = {
    "sage": "decoyflow.engines.sage:Sage",
    "builtin": "decoyflow.engines.builtin.engine:Builtin",
    "comet": "decoyflow.engines.comet:Comet",
    "xtandem": "decoyflow.engines.xtandem:XTandem",
    "sage-cli": "decoyflow.engines.sage_cli:SageCli",
    "msgfplus": "decoyflow.engines.msgfplus:MsgfPlus",
    "omssa": "decoyflow.engines.omssa:Omssa",
}
# The one that is always installed, and that can draw many decoys for each target.
OWN_ENGINE = "builtin"
# Serves every engine that `engine_options` defines by a command.
COMMAND = "decoyflow.engines.command:Command"
