(** From one iteration to a whole run. *)
Section Runs.
  Context {T : Type} (outcomes : nat -> list (R * (T -> T))) (start : T).
  Implicit Types F G H : T -> R.
  Notation E k F := (expected outcomes k F start).

  Fixpoint each {A} (P : A -> Prop) l := match l with [] => True | a :: l => P a /\ each P l end.
  (** The probabilities are a distribution, and P holds after every outcome. *)
  Definition leads k (P : T -> Prop) z :=
    each (fun o => 0 <= fst o /\ P (snd o z)) (outcomes k) /\
    fold_right (fun o rest => fst o + rest) 0 (outcomes k) = 1.
  Definition anything (z : T) := True.
  (** P holds after k iterations. *)
  Definition reaches k (P : T -> Prop) := forall F d, (forall z, P z -> d <= F z) -> d <= E k F.

  Lemma reaches_start (P : T -> Prop) : P start -> reaches 0 P.
  Proof. intros S F d B. now apply B. Qed.
  Lemma reaches_next {k} {P Q : T -> Prop} : reaches k P -> (forall z, P z -> leads k Q z) -> reaches (S k) Q.
  Proof.
    intros N K F d B. apply N. intros z [A U]%K. rewrite <- (Rmult_1_l d), <- U. clear U.
    unfold mean. induction (outcomes k) as [|o l IH]; cbn [fold_right]; [lra|].
    destruct A as [[C A%B] L%IH]. nra.
  Qed.

  Lemma linear k : forall F G H a c, (forall z, F z = a * G z + c * H z) -> E k F = a * E k G + c * E k H.
  Proof.
    induction k as [|k IH]; intros F G H a c L; [apply L|]. apply IH. intro z. unfold mean.
    induction (outcomes k) as [|o l I]; cbn [fold_right]; rewrite ?L, ?I; ring.
  Qed.

  (** An inequality between functions of the state holds for their expectations. *)
  Lemma link {k P} a F G c H d : reaches k P ->
    (forall z, P z -> 0 <= a * F z - mean (outcomes k) G z - c * H z + d) ->
    0 <= a * E k F - E (S k) G - c * E k H + d.
  Proof.
    intros N B. pose (D z := a * F z + -1 * mean (outcomes k) G z).
    generalize (N (fun z => 1 * D z + - c * H z) (- d)).
    rewrite (linear k _ D H 1 (- c)), (linear k D F (mean (outcomes k) G) a (-1)) by easy.
    intro I. cbn [expected]. lapply I; [lra|]. intros z Z%B. unfold D. lra.
  Qed.
  Lemma last_link {k P} F c H d : reaches k P ->
    (forall z, P z -> 0 <= F z - c * H z + d) -> 0 <= E k F - c * E k H + d.
  Proof.
    intros N B. generalize (N (fun z => 1 * F z + - c * H z) (- d)). rewrite (linear k _ F H 1 (- c)) by easy.
    intro I. lapply I; [lra|]. intros z Z%B. lra.
  Qed.

  (** The same goals in every iteration. m k is the expectation of M after k of them. *)
  Variables (V M : nat -> T -> R) (m : nat -> R).
  Hypothesis measured : forall k, m k = E k (M k).

  (** They hold where P does. *)
  Variable P : T -> Prop.
  Hypothesis at_start : P start.

  Lemma always : (forall k z, P z -> leads k P z) -> forall k, reaches k P.
  Proof. induction k; [now apply reaches_start|]. eapply reaches_next; eauto. Qed.

  Lemma summable c (W : nat -> T -> R) : 0 < c ->
    (forall k z, P z -> leads k P z /\
      0 <= V k z - mean (outcomes k) (V (S k)) z - c * M k z /\ 0 <= V k z /\ 0 <= W k z - V k z) ->
    forall k, sum_below k m <= W O start / c.
  Proof.
    intros C G k. assert (N := always (fun k z Z => proj1 (G k z Z))).
    assert (B : c * sum_below k m + E k (V k) <= V O start).
    { induction k as [|k IH]; [cbn; lra|]. cbn [sum_below]. rewrite measured.
      lapply (link 1 (V k) (V (S k)) c (M k) 0 (N k)); [lra|]. intros z Z. generalize (proj2 (G k z Z)). lra. }
    assert (0 <= E k (V k)) by (apply N; intros; now apply G).
    apply (Rmult_le_reg_l c); [easy|]. replace (c * (W O start / c)) with (W O start) by (field; lra).
    generalize (proj2 (G O start at_start)). lra.
  Qed.

  Lemma above_floor r d : 0 <= r -> 0 <= d ->
    (forall k z, P z -> leads k P z /\
      0 <= r * V k z - mean (outcomes k) (V (S k)) z + (1 - r) * d /\ 0 <= V k z - M k z) ->
    forall k, m k <= r ^ k * V O start + d.
  Proof.
    intros C D G k. assert (N := always (fun k z Z => proj1 (G k z Z))). apply Rle_trans with (E k (V k)).
    - rewrite measured. lapply (last_link (V k) 1 (M k) 0 (N k)); [lra|].
      intros z Z. generalize (proj2 (G k z Z)). lra.
    - induction k as [|k IH]; [cbn; lra|]. cbn [pow].
      lapply (link r (V k) (V (S k)) 0 (M k) ((1 - r) * d) (N k)); [nra|].
      intros z Z. generalize (proj2 (G k z Z)). lra.
  Qed.
  Lemma contracting r : 0 <= r ->
    (forall k z, P z -> leads k P z /\
      0 <= r * V k z - mean (outcomes k) (V (S k)) z /\ 0 <= V k z - M k z) ->
    forall k, m k <= r ^ k * V O start.
  Proof.
    intros C G k. rewrite <- Rplus_0_r. apply above_floor; [easy|lra|].
    intros j z Z. destruct (G j z Z). split; [easy|lra].
  Qed.
End Runs.

Lemma certain {T} (step : nat -> T -> T) z k :
  forall F, F (iterate step k z) = expected (fun k => [(1, step k)]) k F z.
Proof. induction k as [|k IH]; intro F; [easy|]. cbn [expected]. rewrite <- IH. cbn. ring. Qed.
