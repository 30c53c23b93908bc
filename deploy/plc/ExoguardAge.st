(* Tells the age of a command that comes over a direct link, without a common clock. See docs/dcs.md.

   exoguard reads Beat with its readings, and writes it back to Echo with the command that follows
   from them. Call this block at every scan, and pass Expired to ExoguardGate. *)
FUNCTION_BLOCK ExoguardAge
VAR_INPUT
    Echo : DINT;            (* The tag gateway.write.echo *)
    MostBeats : DINT := 100;  (* control.valid_for, in beats *)
END_VAR
VAR_OUTPUT
    Beat : DINT;            (* For the tag gateway.heartbeat. It counts from 0 to 32767. *)
    Expired : BOOL;
END_VAR
VAR
    Tick : TON;
END_VAR

(* A beat lasts 100 ms, rounded up to whole scans. *)
Tick(IN := TRUE, PT := T#100MS);
IF Tick.Q THEN
    Beat := (Beat + 1) MOD 32768;
    Tick(IN := FALSE);
    Tick(IN := TRUE);
END_IF;
Expired := ((Beat + 32768 - Echo) MOD 32768) > MostBeats;
END_FUNCTION_BLOCK
