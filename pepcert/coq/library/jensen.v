(** Jensen's inequality, for the mean of the states of a run. *)
Lemma plainly_convex {X : Space} {mu dom} {f : X -> R} : convex mu dom f -> 0 <= mu ->
  forall x y t, dom x -> dom y -> 0 <= t <= 1 ->
  dom (x + t *: (y - x))%V /\ f (x + t *: (y - x))%V <= (1 - t) * f x + t * f y.
Proof.
  intros C M x y t A B T. destruct (C x y t A B T) as [D U]. split; [easy|].
  assert (0 <= mu * t * (1 - t) * sq (y - x)); [|lra].
  repeat apply Rmult_le_pos; try lra. apply dot_positive.
Qed.
Lemma square_convex {X : Space} (u v w : X) t : 0 <= t <= 1 -> w = (u + t *: (v - u))%V ->
  sq w <= (1 - t) * sq u + t * sq v.
Proof.
  intros T ->. assert (H : 0 <= t * (1 - t) * sq (v - u)) by (apply Rmult_le_pos; [nra|apply dot_positive]).
  revert H. both_sides. rewrite (dot_sym _ v u). lra.
Qed.

Section Jensen.
  Context {T : Type} (outcomes : nat -> list (R * (T -> T))) (start : T).
  Variables (plus : T -> T -> T) (origin : T) (times : R -> T -> T) (mix : R -> T -> T -> T).
  Notation both := (summing plus outcomes).
  Notation E k F := (expected both k F (start, origin)).

  Lemma first_only k : forall F G, (forall p, G p = F (fst p)) -> E k G = expected outcomes k F start.
  Proof.
    induction k as [|k IH]; intros F G H; [apply H|]. apply IH. intro p. unfold mean, summing.
    induction (outcomes k) as [|o l I]; cbn [map fold_right fst snd]; now rewrite ?H, ?I.
  Qed.
  Lemma leads_both {k} {P : T -> Prop} (Q : T * T -> Prop) {p} : leads outcomes k P (fst p) ->
    (forall z, P z -> Q (z, plus (snd p) z)) -> leads both k Q p.
  Proof.
    unfold leads, summing. intros [A <-] H. split.
    - induction (outcomes k) as [|o l I]; [easy|]. destruct A as [[C Z%H] A%I]. now repeat split.
    - clear A. induction (outcomes k) as [|o l I]; cbn [map fold_right fst]; congruence.
  Qed.
  Lemma mean_below k G d p : leads both k (fun q => G q <= d) p -> mean (both k) G p <= d.
  Proof.
    intros [A U]. rewrite <- (Rmult_1_l d), <- U. clear U. unfold mean.
    induction (both k) as [|o l I]; cbn [fold_right]; [lra|]. destruct A as [[C Z] A%I]. nra.
  Qed.

  (** M is convex where D holds, and D holds of each state after the first iteration. *)
  Variables (M : T -> R) (m : nat -> R) (P D : T -> Prop).
  Hypothesis measured : forall k, m k = expected outcomes k M start.
  Hypothesis first : leads outcomes 0 P start.
  Hypothesis later : forall k z, (1 <= k)%nat -> P z -> leads outcomes k P z.
  Hypothesis inside : forall z, P z -> D z.
  Hypothesis alone : forall z, times (1 / 1) (plus origin z) = z.
  Hypothesis further : forall n u z, 1 <= n ->
    times (1 / (n + 1)) (plus u z) = mix (1 / (n + 1)) (times (1 / n) u) z.
  Hypothesis bowed : forall u v t, D u -> D v -> 0 <= t <= 1 ->
    D (mix t u v) /\ M (mix t u v) <= (1 - t) * M u + t * M v.

  Let at_mean (k : nat) (p : T * T) := M (times (1 / k) (snd p)).
  Let fit (k : nat) (p : T * T) := P (fst p) /\ D (times (1 / k) (snd p)).
  Let excess (k : nat) p := k * at_mean k p + -1 * M (fst p).

  Lemma one_more k p : k = O /\ (start, origin) = p \/ (1 <= k)%nat /\ fit k p ->
    leads both k (fit (S k)) p /\ mean (both k) (excess (S k)) p <= k * at_mean k p.
  Proof.
    intro H. assert (K : leads outcomes k P (fst p)) by (destruct H as [[-> <-]|[L [Z _]]]; auto).
    assert (N : forall z, P z -> fit (S k) (z, plus (snd p) z) /\
      excess (S k) (z, plus (snd p) z) <= k * at_mean k p).
    { intros z Z. unfold excess, fit, at_mean. destruct H as [[-> <-]|[L%from_one [_ I]]]; cbn [fst snd].
      - cbn [INR]. rewrite alone. repeat split; auto. lra.
      - rewrite S_INR, further by easy. assert (Q : 1 / (k + 1) * (k + 1) = 1) by (field; lra).
        destruct (bowed _ z (1 / (k + 1)) I (inside z Z)) as [A B]; [nra|]. split; [easy|].
        apply (Rmult_le_compat_l (k + 1)) in B; [|lra].
        replace (k * M _) with ((k + 1) * ((1 - 1 / (k + 1)) * M (times (1 / k) (snd p)) +
          1 / (k + 1) * M z) - M z) by (field; lra). lra. }
    split; [|apply mean_below]; apply (leads_both _ K), N.
  Qed.

  Lemma jensen : forall k : nat, (1 <= k)%nat ->
    k * E k (fun p => M (times (1 / k) (snd p))) <= sum_below k (fun j => m (S j)).
  Proof.
    assert (H : forall k,
      reaches both (start, origin) k (fun p => k = O /\ (start, origin) = p \/ (1 <= k)%nat /\ fit k p) /\
      k * E k (at_mean k) <= sum_below k (fun j => m (S j))); [|intros k _; apply H].
    induction k as [|k [N I]]; split.
    - apply reaches_start. now left.
    - cbn. lra.
    - intros F d B. apply (reaches_next _ _ N (fun p H => proj1 (one_more k p H))).
      intros p Z. apply B. right. split; [lia|easy].
    - cbn [sum_below]. rewrite measured, <- (first_only _ M (fun p => M (fst p))) by easy.
      lapply (link _ _ k (at_mean k) (excess (S k)) 0 (at_mean k) 0 N).
      + rewrite (linear _ _ (S k) (excess (S k)) (at_mean (S k)) (fun p => M (fst p)) (S k) (-1)) by easy.
        lra.
      + intros p [_ Z]%one_more. lra.
  Qed.
End Jensen.

Lemma certain_sum {T} (step : nat -> T -> T) z plus origin k (F : T -> R) :
  F (sum_from_one plus origin (fun j => iterate step j z) k) =
  expected (summing plus (fun k => [(1, step k)])) k (fun p => F (snd p)) (z, origin).
Proof.
  pose (both k p := (step k (fst p), plus (snd p) (step k (fst p))) : T * T).
  refine (eq_trans _ (certain both (z, origin) k (fun p => F (snd p)))).
  replace (iterate both k (z, origin))
    with (iterate step k z, sum_from_one plus origin (fun j => iterate step j z) k); [easy|].
  induction k as [|k I]; [easy|]. cbn [iterate]. now rewrite <- I.
Qed.
