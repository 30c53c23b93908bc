(* The DCS's side of exoguard: permit, clamp, low select and watchdog. See docs/dcs.md.

   Call one instance for each reactor, at every scan, after the written tags have been copied to its
   inputs. All temperatures are in the unit in which exoguard writes its set point. *)
FUNCTION_BLOCK ExoguardGate
VAR_INPUT
    (* From the operator *)
    GivePermit : BOOL;      (* Acts on its rising edge, so a stuck button cannot undo a shed. *)
    WithdrawPermit : BOOL;  (* Also clears the cap, the feed hold and the quench request. *)
    (* From exoguard *)
    Heartbeat : DINT;
    Active : BOOL;
    JacketSetpoint : REAL;
    StopFeed : BOOL;
    Quench : BOOL;
    Expired : BOOL;         (* On the native topic: now > time + valid_for. Otherwise FALSE. *)
    (* From the DCS *)
    OwnSetpoint : REAL;     (* What the recipe, or the batch's controller, asks of the jacket. *)
    Lowest : REAL;          (* jacket.min of the reactor file *)
    Highest : REAL;         (* jacket.max *)
    WatchdogTime : TIME := T#30S;
END_VAR
VAR_OUTPUT
    Permit : BOOL;          (* For the sensor that measures permit. *)
    Shed : BOOL;            (* The watchdog has timed out. Raise an alarm. *)
    Setpoint : REAL;        (* For the jacket, and for the sensor that measures jacket_setpoint. *)
    Limiting : BOOL;        (* The cap is selected, so the batch's controller must track Setpoint. *)
    FeedHold : BOOL;        (* Feeds may run only while this is FALSE. *)
    QuenchRequest : BOOL;
    HeartbeatSeen : DINT;   (* For read_back.heartbeat. *)
END_VAR
VAR
    Started : BOOL;
    WasGiven : BOOL;
    Fresh : BOOL;
    HasCap : BOOL;
    Cap : REAL;
    Watchdog : TON;
END_VAR

(* The heartbeat wraps, and jumps at a restart, so any change counts. It is also followed without
   the permit, so that giving the permit does not apply an old command. *)
Fresh := Started AND (Heartbeat <> HeartbeatSeen) AND NOT Expired;
HeartbeatSeen := Heartbeat;

IF WithdrawPermit THEN
    Permit := FALSE;
    Shed := FALSE;
    HasCap := FALSE;
    FeedHold := FALSE;
    QuenchRequest := FALSE;
ELSIF Started AND GivePermit AND NOT WasGiven THEN
    Permit := TRUE;
    Shed := FALSE;
END_IF;
WasGiven := GivePermit;
Started := TRUE;

IF Permit AND Fresh THEN
    HasCap := Active;
    (* A value that is not a number fails the comparison, and gives full cooling. *)
    IF JacketSetpoint >= Lowest THEN
        Cap := MIN(JacketSetpoint, Highest);
    ELSE
        Cap := Lowest;
    END_IF;
    FeedHold := StopFeed;
    QuenchRequest := Quench;
END_IF;

(* The cap and the hold stay after a shed, since the recipe would reheat a batch in recovery. *)
Watchdog(IN := Permit AND NOT Fresh, PT := WatchdogTime);
IF Watchdog.Q THEN
    Permit := FALSE;
    Shed := TRUE;
    Watchdog(IN := FALSE);
END_IF;

Limiting := HasCap AND (Cap < OwnSetpoint);
IF Limiting THEN
    Setpoint := Cap;
ELSE
    Setpoint := OwnSetpoint;
END_IF;
END_FUNCTION_BLOCK
