"""Rules, for inferences that labels cannot express.

Their conclusions are stored when data is written, and withdrawn when a premise goes. Start with
`engine`; `rulebook` collects the rules in force, in a `RuleSet` for each kind of axiom.
"""
