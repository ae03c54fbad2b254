(** From the first iteration and iteration k to a bound after every number of iterations. *)
Lemma from_next k : (1 <= S k)%nat.
Proof. lia. Qed.
Lemma onwards (P : nat -> Prop) : P 1%nat -> (forall k, (1 <= k)%nat -> P k -> P (S k)) ->
  forall k, (1 <= k)%nat -> P k.
Proof. intros F N k L. induction L; auto. Qed.

(** The terms of a recursion. *)
Lemma successor (next : R -> R -> R) first k : (1 <= k)%nat ->
  let t k := iterate (fun j : nat => next j) (Nat.pred k) first in t (S k) = next (k - 1) (t k).
Proof. destruct k; [lia|]. intros _. rewrite S_INR. cbn. f_equal. ring. Qed.
Lemma root_from {v o} c r e : v = o -> r = e + c * (o - v) -> r = e.
Proof. intros -> ->. ring. Qed.

Lemma divided_by a b c m i : 0 < a -> b * a = c -> a * m <= c * i -> m <= b * i.
Proof. intros A <- H. apply (Rmult_le_reg_l a); lra. Qed.

Section Every.
  Context {T : Type} (outcomes : nat -> list (R * (T -> T))) (start : T).
  Notation E k F := (expected outcomes k F start).
  (** m k is the expectation of M after k iterations. P holds from the first on. *)
  Variables (V M : nat -> T -> R) (m : nat -> R).
  Hypothesis measured : forall k, m k = E k (M k).
  Variable P : T -> Prop.

  Definition opens b := leads outcomes 0 P start /\ 0 <= b - mean (outcomes O) (V 1%nat) start.
  Definition goes_on (w v : nat -> R) := forall k z, (1 <= k)%nat -> P z -> leads outcomes k P z /\
    0 <= V k z - mean (outcomes k) (V (S k)) z - w k * M k z /\ 0 <= V k z - v k * M k z.

  Lemma stays {b w v} : opens b -> goes_on w v -> forall n, reaches outcomes start (S n) P.
  Proof.
    intros [K _] G n. induction n as [|n N].
    - apply (reaches_next _ _ (reaches_start _ _ (eq start) eq_refl)). now intros z <-.
    - apply (reaches_next _ _ N). intros z Z. apply G; [lia|easy].
  Qed.
  Lemma summed {b w v} : opens b -> goes_on w v ->
    forall n, sum_below n (fun j => w (S j) * m (S j)) + v (S n) * m (S n) <= b.
  Proof.
    intros K G n. assert (N := stays K G).
    assert (I : sum_below n (fun j => w (S j) * m (S j)) + E (S n) (V (S n)) <= b).
    { induction n as [|n I]; [destruct K; cbn; lra|]. cbn [sum_below]. rewrite measured.
      lapply (link _ _ 1 (V (S n)) (V (S (S n))) (w (S n)) (M (S n)) 0 (N n)); [lra|].
      intros z Z. generalize (proj2 (G _ z (from_next n) Z)). lra. }
    rewrite measured. lapply (last_link _ _ (V (S n)) (v (S n)) (M (S n)) 0 (N n)); [lra|].
    intros z Z. generalize (proj2 (G _ z (from_next n) Z)). lra.
  Qed.

  (** The bound is B k = c / A k, times the initial condition i. *)
  Variables (c i : R) (B : nat -> R).

  Lemma at_last (A : nat -> R) : opens (c * i) -> goes_on (fun _ => 0) A ->
    (forall k, (1 <= k)%nat -> 0 < A k /\ B k * A k = c) ->
    forall k, (1 <= k)%nat -> m k <= B k * i.
  Proof.
    intros K G W k L. destruct (W k L) as [S Q]. apply (divided_by _ _ _ _ _ S Q).
    destruct k as [|n]; [lia|]. generalize (summed K G n).
    replace (sum_below n _) with 0; [lra|]. clear. induction n; cbn [sum_below]; lra.
  Qed.

  Lemma at_best (A : R -> R) : opens (c * i - A 0 * M O start) /\ 0 <= A 0 ->
    goes_on (fun k => A k - A (k - 1)) (fun _ => 0) ->
    (forall k : nat, (1 <= k)%nat -> 0 < A k /\ B k * A k = c /\ 0 <= A k - A (k - 1)) ->
    forall k, (1 <= k)%nat -> exists j, (j <= k)%nat /\ m j <= B k * i.
  Proof.
    intros [K F] G W k L. generalize (summed K G k). set (terms := fun j => _ * m (S j)). intro U.
    assert (H : forall n, exists j, (j <= n)%nat /\ A n * m j <= A 0 * m O + sum_below n terms).
    { induction n as [|n (j & J & I)]; [exists O; split; [easy|cbn; lra]|].
      assert (N : 0 <= A n) by (destruct n; [easy|apply Rlt_le, W, from_next]).
      destruct (W _ (from_next n)) as (_ & _ & D). cbn [sum_below]. unfold terms at 2.
      replace (S n - 1) with (INR n) in * by (rewrite S_INR; ring).
      destruct (Rle_lt_dec (m j) (m (S n))); [exists j|exists (S n)]; (split; [lia|nra]). }
    destruct (H k) as (j & J & I), (W k L) as (S & Q & _). exists j. split; [easy|].
    apply (divided_by _ _ _ _ _ S Q). rewrite (measured O) in I. cbn [expected] in I. lra.
  Qed.

  (** a k is at most the mean of m 1 to m k. *)
  Lemma at_average (A : R -> R) (a : nat -> R) : opens (c * i) ->
    goes_on (fun k => A k / k) (fun _ => 0) ->
    (forall k : nat, (1 <= k)%nat ->
      0 < A k /\ B k * A k = c /\ 0 <= A k / k - A (k + 1) / (k + 1)) ->
    (forall k z, (1 <= k)%nat -> P z -> 0 <= M k z) ->
    (forall k : nat, (1 <= k)%nat -> k * a k <= sum_below k (fun j => m (S j))) ->
    forall k, (1 <= k)%nat -> a k <= B k * i.
  Proof.
    intros K G W Z J k L.
    assert (N : forall n, 0 <= m (S n)).
    { intro n. rewrite measured. apply (stays K G). intro z. apply Z, from_next. }
    assert (H : forall k : nat, (1 <= k)%nat -> A k / k * sum_below k (fun j => m (S j)) <=
      sum_below k (fun j => A (S j) / S j * m (S j))).
    { apply onwards; [cbn [sum_below]; lra|]. intros n O I. cbn [sum_below].
      destruct (W n O) as (_ & _ & D). rewrite <- S_INR in D.
      assert (0 <= sum_below n (fun j => m (S j))); [|nra].
      clear - N. induction n; cbn [sum_below]; [|generalize (N n)]; lra. }
    destruct (W k L) as (S & Q & _). apply (divided_by _ _ _ _ _ S Q).
    generalize (summed K G k) (H k L) (J k L) (from_one L). cbv beta. intros U I Y O.
    assert (D : 0 < A k / k) by (apply Rdiv_lt_0_compat; lra).
    replace (A k * a k) with (A k / k * (k * a k)) by (field; lra). nra.
  Qed.
End Every.
