(** origin + a 1 + ... + a k. *)
Fixpoint sum_from_one {T} (plus : T -> T -> T) (origin : T) (a : nat -> T) (k : nat) :=
  match k with O => origin | S j => plus (sum_from_one plus origin a j) (a (S j)) end.

(** The same outcomes, for a pair of a state and a sum, to which each new state is added. *)
Definition summing {T} (plus : T -> T -> T) (outcomes : nat -> list (R * (T -> T))) (k : nat) :=
  map (fun o => (fst o, fun p => let z := snd o (fst p) in (z, plus (snd p) z))) (outcomes k).
