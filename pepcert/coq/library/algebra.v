(** Identities between vectors, and between their inner products, are decided by computing. Both
    sides are multiplied out into polynomials with rational coefficients. *)

Lemma dot_sub {X : Space} (u v w : X) : dot (u - v) w = dot u w - dot v w.
Proof. unfold sub. rewrite dot_add, dot_scale. ring. Qed.

Record Linear (X Y : Space) := {
  forward : X -> Y; backward : Y -> X; adjoint : forall u v, dot (forward u) v = dot u (backward v)
}.
Arguments forward {_ _}.
Arguments backward {_ _}.
Arguments adjoint {_ _}.
Arguments Build_Linear {_ _ _ _}.
Lemma flipped {X Y : Space} {A : X -> Y} {B : Y -> X} :
  (forall u v, dot (A u) v = dot u (B v)) -> forall v u, dot (B v) u = dot v (A u).
Proof. intros H v u. now rewrite dot_sym, <- H, dot_sym. Qed.
Lemma zero_adjoint {X Y : Space} (u : X) (v : Y) : dot zero v = dot u zero.
Proof. now rewrite (dot_sym _ u), !dot_zero. Qed.
Definition nothing {X Y : Space} : Linear X Y :=
  @Build_Linear X Y (fun _ => zero) (fun _ => zero) zero_adjoint.

(** What the numbers in an expression stand for. *)
Record World := {
  space : nat -> Space;
  vectors : forall j, positive -> space j;
  maps : forall (m i j : nat), Linear (space i) (space j);
  reals : positive -> R
}.
Definition tag {X : Space} (n : positive) (u : X) := u.

Inductive scalar :=
| Number (n : Z) | Symbol (n : positive) | Dot (j : nat) (u v : vector)
| Plus (a b : scalar) | Minus (a b : scalar) | Times (a b : scalar) | Over (a b : scalar)
| Negative (a : scalar) | Power (a : scalar) (n : nat)
with vector :=
| Zero | Named (n : positive) | Add (u v : vector) | Sub (u v : vector)
| Scale (c : scalar) (u : vector) | Map (m i : nat) (u : vector).
Scheme scalar_induction := Induction for scalar Sort Prop
with vector_induction := Induction for vector Sort Prop.
Combined Scheme both_induction from scalar_induction, vector_induction.

Inductive word := Base (n : positive) | Image (m i : nat) (w : word).
Inductive atom := Real (n : positive) | Gram (j : nat) (v w : word).
Notation "a ;; b" := (match a with Eq => b | Lt => Lt | Gt => Gt end) (at level 61, right associativity).
Fixpoint word_order v w :=
  match v, w with
  | Base m, Base n => Pos.compare m n
  | Base _, _ => Lt
  | _, Base _ => Gt
  | Image m i v, Image n j w => Nat.compare m n ;; Nat.compare i j ;; word_order v w
  end.
Definition atom_order a b :=
  match a, b with
  | Real m, Real n => Pos.compare m n
  | Real _, _ => Lt
  | _, Real _ => Gt
  | Gram i u v, Gram j w x => Nat.compare i j ;; word_order u w ;; word_order v x
  end.
Fixpoint monomial_order a b :=
  match a, b with
  | [], [] => Eq
  | [], _ => Lt
  | _, [] => Gt
  | x :: a, y :: b => atom_order x y ;; monomial_order a b
  end.

Lemma both_equal a b : (a ;; b) = Eq -> a = Eq /\ b = Eq.
Proof. now destruct a. Qed.
Ltac parts := repeat match goal with H : (_ ;; _) = Eq |- _ => apply both_equal in H as [] end.
Lemma word_equal v : forall w, word_order v w = Eq -> v = w.
Proof.
  induction v; intros [] H; try easy; cbn [word_order] in H; parts;
    f_equal; auto using Pos.compare_eq, Nat.compare_eq.
Qed.
Lemma atom_equal a b : atom_order a b = Eq -> a = b.
Proof.
  destruct a, b; intro H; try easy; cbn [atom_order] in H; parts;
    f_equal; auto using Pos.compare_eq, Nat.compare_eq, word_equal.
Qed.
Lemma monomial_equal a : forall b, monomial_order a b = Eq -> a = b.
Proof.
  induction a; intros [] H; try easy; cbn [monomial_order] in H; parts; f_equal; auto using atom_equal.
Qed.

(** Sorted lists of keys with their coefficients. *)
Section Sums.
  Context {K C : Type} (order : K -> K -> comparison) (plus : C -> C -> C) (null : C -> bool).
  Fixpoint merge (a : list (K * C)) :=
    fix onto b :=
      match a, b with
      | [], _ => b
      | _, [] => a
      | (k, c) :: a', (l, d) :: b' =>
        match order k l with
        | Lt => (k, c) :: merge a' b
        | Gt => (l, d) :: onto b'
        | Eq => let e := plus c d in if null e then merge a' b' else (k, e) :: merge a' b'
        end
      end.
  Fixpoint sum (f : K -> C -> R) (a : list (K * C)) :=
    match a with [] => 0 | (k, c) :: a => f k c + sum f a end.

  Lemma sum_merge f : (forall k l, order k l = Eq -> k = l) ->
    (forall k c d, f k (plus c d) = f k c + f k d) -> (forall k c, null c = true -> f k c = 0) ->
    forall a b, sum f (merge a b) = sum f a + sum f b.
  Proof.
    intros E P N. induction a as [|[k c] a IH]; induction b as [|[l d] b IB]; try (cbn; ring).
    cbn [merge] in *. destruct (order k l) eqn:O; cbn [sum] in *.
    - apply E in O as <-. destruct (null (plus c d)) eqn:Z; cbn [sum]; rewrite IH.
      + apply (N k) in Z. rewrite P in Z. lra.
      + rewrite P. ring.
    - rewrite IH. cbn [sum]. ring.
    - rewrite IB. ring.
  Qed.
End Sums.

Definition polynomial := list (list atom * Q).
Definition combination := list (word * polynomial).
Definition empty {A} (l : list A) := match l with [] => true | _ => false end.
Definition plus : polynomial -> polynomial -> polynomial :=
  merge monomial_order (fun c d => Qred (c + d)) (fun c => Z.eqb (Qnum c) 0).
Definition combine : combination -> combination -> combination := merge word_order plus empty.
Fixpoint insert x m :=
  match m with
  | [] => [x]
  | y :: rest => match atom_order x y with Lt => y :: insert x rest | _ => x :: m end
  end.
Definition shifted m c (p : polynomial) : polynomial :=
  map (fun e => (fold_right insert (fst e) m, (c * snd e)%Q)) p.
Fixpoint times (p q : polynomial) : polynomial :=
  match p with [] => [] | (m, c) :: p => plus (shifted m c q) (times p q) end.
Definition constant (c : Q) : polynomial := if Z.eqb (Qnum c) 0 then [] else [([], c)].
Definition negative := shifted [] (-1).
Definition minus p q := plus p (negative q).
Fixpoint power p n := match n with O => constant 1 | S n => times p (power p n) end.
Definition scaled c (u : combination) : combination :=
  if empty c then [] else map (fun e => (fst e, times c (snd e))) u.
Definition gram j v w := match word_order v w with Gt => Gram j w v | _ => Gram j v w end.
Fixpoint row j v (b : combination) : polynomial :=
  match b with [] => [] | (w, p) :: b => plus (shifted [gram j v w] 1 p) (row j v b) end.
Fixpoint inner j (a b : combination) : polynomial :=
  match a with [] => [] | (v, p) :: a => plus (times p (row j v b)) (inner j a b) end.

Fixpoint without x m :=
  match m with
  | [] => None
  | y :: m => match atom_order x y with Eq => Some m | _ => option_map (cons y) (without x m) end
  end.
(** p is the first part plus x times the second. *)
Fixpoint divided x (p : polynomial) : polynomial * polynomial :=
  match p with
  | [] => ([], [])
  | (m, c) :: p =>
    let (a, b) := divided x p in
    match without x m with Some m => (a, (m, c) :: b) | None => ((m, c) :: a, b) end
  end.

(** What is known: the values of words and of symbols, equations a x = b that eliminate an x, and
    polynomials to try as inverses. *)
Record Tables := {
  words : list (nat * word * combination);
  symbols : list (positive * polynomial);
  equations : list (polynomial * atom * polynomial);
  inverses : list polynomial
}.
Definition blank := Build_Tables [] [] [] [].

Fixpoint eliminated (l : list (polynomial * atom * polynomial)) p :=
  match l with
  | [] => None
  | (a, x, b) :: l =>
    let (q, r) := divided x p in
    if empty r then eliminated l p else Some (plus (times a q) (times b r))
  end.
Fixpoint vanishes fuel l (p : polynomial) :=
  if empty p then true else
  match fuel with
  | O => false
  | S fuel => match eliminated l p with Some q => vanishes fuel l q | None => false end
  end.
Fixpoint some_gram (p : polynomial) :=
  match p with [] => None | ((Gram _ _ _ as x) :: _, _) :: _ => Some x | _ :: p => some_gram p end.
(** The coefficient of each inner product is tested by itself, since it has fewer denominators. *)
Fixpoint each_vanishes (test : polynomial -> bool) fuel p :=
  match fuel, some_gram p with
  | S fuel, Some x => let (q, r) := divided x p in if test r then each_vanishes test fuel q else false
  | _, _ => test p
  end.
Definition null t p := each_vanishes (vanishes 500 (equations t)) (length p) p.
Definition inverse t (p : polynomial) :=
  find (fun i => null t (minus (times p i) (constant 1)))
    match p with [([], c)] => [constant (/ c)] | _ => inverses t end.
Fixpoint of_word (l : list (nat * word * combination)) j w : combination :=
  match l with
  | [] => [(w, constant 1)]
  | (i, v, u) :: l => match word_order v w ;; Nat.compare i j with Eq => u | _ => of_word l j w end
  end.
Fixpoint of_symbol (l : list (positive * polynomial)) n : polynomial :=
  match l with [] => [([Real n], 1%Q)] | (m, p) :: l => if Pos.eqb m n then p else of_symbol l n end.
Fixpoint image t m i j (u : combination) : combination :=
  match u with
  | [] => []
  | (w, p) :: u => combine (scaled p (of_word (words t) j (Image m i w))) (image t m i j u)
  end.
Definition lift {A B C} (f : A -> B -> C) a b :=
  match a, b with Some a, Some b => Some (f a b) | _, _ => None end.
Lemma lifted {A B C} (f : A -> B -> C) a b c :
  lift f a b = Some c -> exists x y, a = Some x /\ b = Some y /\ c = f x y.
Proof. destruct a, b; intros [= <-]. eauto. Qed.
Lemma mapped {A B} (f : A -> B) a c : option_map f a = Some c -> exists x, a = Some x /\ c = f x.
Proof. destruct a; intros [= <-]. eauto. Qed.
Fixpoint expand t (e : scalar) : option polynomial :=
  match e with
  | Number n => Some (constant (inject_Z n))
  | Symbol n => Some (of_symbol (symbols t) n)
  | Dot j u v => lift (inner j) (spread t j u) (spread t j v)
  | Plus a b => lift plus (expand t a) (expand t b)
  | Minus a b => lift minus (expand t a) (expand t b)
  | Times a b => lift times (expand t a) (expand t b)
  | Over a b => lift times (expand t a) match expand t b with Some p => inverse t p | _ => None end
  | Negative a => option_map negative (expand t a)
  | Power a n => option_map (fun p => power p n) (expand t a)
  end
with spread t j (e : vector) : option combination :=
  match e with
  | Zero => Some []
  | Named n => Some (of_word (words t) j (Base n))
  | Add u v => lift combine (spread t j u) (spread t j v)
  | Sub u v => lift (fun u v => combine u (scaled (constant (-1)) v)) (spread t j u) (spread t j v)
  | Scale c u => lift scaled (expand t c) (spread t j u)
  | Map m i u => option_map (image t m i j) (spread t i u)
  end.
Definition same_scalar t a b :=
  match expand t (Minus a b) with Some p => null t p | None => false end.
Definition same_vector t j u v :=
  match spread t j (Sub u v) with Some l => forallb (fun e => null t (snd e)) l | None => false end.

Inductive rule :=
| Vector (j : nat) (u v : vector) | Scalar (n : positive) (a : scalar)
| Solves (a : scalar) (n : positive) (b : scalar) | Hint (a : scalar).
Definition solves (a x b : R) := a <> 0 /\ a * x = b.
Definition hint (a : R) := True.
Definition sole (l : option combination) :=
  match l with Some [(x, [([], c)])] => if Qeq_bool c 1 then Some x else None | _ => None end.
(** Short denominators are cleared first, so that terms cancel before the long ones multiply them. *)
Fixpoint by_length (e : polynomial * atom * polynomial) l :=
  match l with
  | [] => [e]
  | f :: rest => if (length (fst (fst e)) <=? length (fst (fst f)))%nat then e :: l else f :: by_length e rest
  end.
Lemma all_by_length (P : _ -> Prop) e l : P e -> Forall P l -> Forall P (by_length e l).
Proof. intro E. induction 1; cbn [by_length]; [|destruct Nat.leb]; auto. Qed.
Definition learn (t : Tables) r :=
  let (w, s, e, i) := t in
  match r with
  | Vector j u v =>
    match sole (spread t j u), spread t j v with
    | Some x, Some v => Build_Tables ((j, x, v) :: w) s e i
    | _, _ => t
    end
  | Scalar n a => match expand t a with Some p => Build_Tables w ((n, p) :: s) e i | _ => t end
  | Solves a n b =>
    match expand t a, expand t b with
    | Some a, Some b => Build_Tables w s (by_length (a, Real n, b) e) i
    | _, _ => t
    end
  | Hint a => match expand t a with Some p => Build_Tables w s e (p :: i) | _ => t end
  end.

Section Meaning.
  Variable W : World.
  Fixpoint value (e : scalar) : R :=
    match e with
    | Number n => IZR n
    | Symbol n => reals W n
    | Dot j u v => dot (point j u) (point j v)
    | Plus a b => value a + value b
    | Minus a b => value a - value b
    | Times a b => value a * value b
    | Over a b => value a / value b
    | Negative a => - value a
    | Power a n => value a ^ n
    end
  with point j (e : vector) : space W j :=
    match e with
    | Zero => zero
    | Named n => vectors W j n
    | Add u v => add (point j u) (point j v)
    | Sub u v => sub (point j u) (point j v)
    | Scale c u => scale (value c) (point j u)
    | Map m i u => forward (maps W m i j) (point i u)
    end.
  Fixpoint holds (l : list rule) : Prop :=
    match l with
    | [] => True
    | r :: l =>
      match r with
      | Vector j u v => point j u = point j v
      | Scalar n a => reals W n = value a
      | Solves a n b => solves (value a) (reals W n) (value b)
      | Hint _ => True
      end /\ holds l
    end.

  Fixpoint spelled j w : space W j :=
    match w with Base n => vectors W j n | Image m i w => forward (maps W m i j) (spelled i w) end.
  Definition factor a :=
    match a with Real n => reals W n | Gram j v w => dot (spelled j v) (spelled j w) end.
  Fixpoint product m := match m with [] => 1 | a :: m => factor a * product m end.
  Definition worth : polynomial -> R := sum (fun m c => Q2R c * product m).
  Definition against j x : combination -> R := sum (fun w p => worth p * dot (spelled j w) x).
  Definition spans j (u : space W j) l := forall x, dot u x = against j x l.
  Definition sound t :=
    Forall (fun '(j, w, l) => spans j (spelled j w) l) (words t) /\
    Forall (fun '(n, p) => reals W n = worth p) (symbols t) /\
    Forall (fun '(a, x, b) => solves (worth a) (factor x) (worth b)) (equations t).

  Lemma worth_cons m c p : worth ((m, c) :: p) = Q2R c * product m + worth p.
  Proof. reflexivity. Qed.
  Lemma against_cons j x w p l : against j x ((w, p) :: l) = worth p * dot (spelled j w) x + against j x l.
  Proof. reflexivity. Qed.
  Lemma no_numerator c : Z.eqb (Qnum c) 0 = true -> Q2R c = 0.
  Proof. intros H%Z.eqb_eq. unfold Q2R. rewrite H. ring. Qed.
  Lemma whole n : Q2R (Qmake n 1) = IZR n.
  Proof. unfold Q2R. cbn. field. Qed.
  Lemma worth_plus p q : worth (plus p q) = worth p + worth q.
  Proof.
    apply sum_merge; [exact monomial_equal| |]; intros.
    - rewrite (Qeq_eqR _ _ (Qred_correct _)), Q2R_plus. ring.
    - rewrite no_numerator by easy. ring.
  Qed.
  Lemma against_combine j x a b : against j x (combine a b) = against j x a + against j x b.
  Proof.
    apply sum_merge; [exact word_equal| |].
    - intros. rewrite worth_plus. ring.
    - intros k [] H; [cbn; ring|easy].
  Qed.
  Lemma product_insert x m : product (insert x m) = factor x * product m.
  Proof. induction m; cbn [insert]; [|destruct atom_order]; cbn [product]; rewrite ?IHm; ring. Qed.
  Lemma worth_shifted m c p : worth (shifted m c p) = Q2R c * product m * worth p.
  Proof.
    induction p as [|[n d] p IH]; [cbn; ring|]. unfold shifted in *. cbn [map fst snd].
    rewrite !worth_cons, IH, Q2R_mult. replace (product (fold_right insert n m)) with (product m * product n); [ring|].
    clear IH. induction m; cbn [fold_right product]; rewrite ?product_insert, <- ?IHm; ring.
  Qed.
  Lemma worth_times p q : worth (times p q) = worth p * worth q.
  Proof.
    induction p as [|[m c] p IH]; [cbn; ring|]. cbn [times].
    rewrite worth_plus, worth_shifted, worth_cons, IH. ring.
  Qed.
  Lemma worth_constant n : worth (constant (Qmake n 1)) = IZR n.
  Proof.
    rewrite <- whole. unfold constant. destruct Z.eqb eqn:Z; [now rewrite no_numerator|cbn; ring].
  Qed.
  Lemma worth_negative p : worth (negative p) = - worth p.
  Proof. unfold negative. rewrite worth_shifted, whole. cbn [product]. ring. Qed.
  Lemma worth_minus p q : worth (minus p q) = worth p - worth q.
  Proof. unfold minus. now rewrite worth_plus, worth_negative. Qed.
  Lemma worth_power p n : worth (power p n) = worth p ^ n.
  Proof. induction n; cbn [power pow]; [apply worth_constant|now rewrite worth_times, IHn]. Qed.
  Lemma against_scaled j x c l : against j x (scaled c l) = worth c * against j x l.
  Proof.
    unfold scaled. destruct (empty c) eqn:E; [destruct c; [cbn; ring|easy]|].
    induction l as [|[w p] l IH]; [cbn; ring|]. cbn [map fst snd].
    rewrite !against_cons, IH, worth_times. ring.
  Qed.
  Lemma worth_row j v l : worth (row j v l) = against j (spelled j v) l.
  Proof.
    induction l as [|[w p] l IH]; [easy|]. cbn [row].
    rewrite worth_plus, worth_shifted, whole, against_cons, IH. unfold gram.
    destruct word_order; cbn [product factor]; rewrite (dot_sym _ (spelled j w)); ring.
  Qed.
  Lemma worth_inner j u v a b : spans j u a -> spans j v b -> dot u v = worth (inner j a b).
  Proof.
    intros -> B. induction a as [|[w p] a IH]; [easy|]. cbn [inner].
    now rewrite against_cons, worth_plus, worth_times, worth_row, <- B, IH, dot_sym.
  Qed.
  Lemma product_without x m : forall n, without x m = Some n -> product m = factor x * product n.
  Proof.
    induction m as [|y m IH]; [easy|]. cbn [without product]. intro n. destruct atom_order eqn:O.
    1: apply atom_equal in O; congruence.
    all: destruct without; intros [= <-]; rewrite (IH _ eq_refl); cbn [product]; ring.
  Qed.
  Lemma worth_divided x p : worth p = worth (fst (divided x p)) + factor x * worth (snd (divided x p)).
  Proof.
    induction p as [|[m c] p IH]; [cbn; ring|]. cbn [divided]. destruct divided.
    destruct without eqn:E; cbn [fst snd] in *; rewrite !worth_cons, IH, ?(product_without _ _ _ E); ring.
  Qed.

  Section Known.
    Context {t : Tables} (known : sound t).

    Lemma worth_eliminated p q : eliminated (equations t) p = Some q -> worth q = 0 -> worth p = 0.
    Proof.
      induction (proj2 (proj2 known)) as [|[[a x] b] l [N E] _ IH]; [easy|]. cbn [eliminated].
      generalize (worth_divided x p). destruct divided as [r s]. destruct (empty s); [auto|].
      intros -> [= <-]. rewrite worth_plus, !worth_times, <- E. cbn [fst snd]. intro Z.
      apply (Rmult_eq_reg_l (worth a)); [lra|easy].
    Qed.
    Lemma worth_vanishes fuel : forall p, vanishes fuel (equations t) p = true -> worth p = 0.
    Proof.
      induction fuel; intros [|e p]; try easy. cbn [vanishes empty].
      destruct eliminated eqn:E; [|easy]. eauto using worth_eliminated.
    Qed.
    Lemma worth_null p : null t p = true -> worth p = 0.
    Proof.
      unfold null. generalize (vanishes 500 (equations t)) (worth_vanishes 500) (length p). intros test T fuel.
      revert p. induction fuel as [|fuel IH]; intro p; cbn [each_vanishes]; [auto|].
      destruct some_gram as [x|]; [|auto]. generalize (worth_divided x p). destruct divided as [q r].
      destruct (test r) eqn:Z; [|easy]. intros -> Q. cbn [fst snd]. rewrite (T _ Z), (IH _ Q). ring.
    Qed.
    Lemma worth_inverse p i : inverse t p = Some i -> / worth p = worth i.
    Proof.
      intros [_ H%worth_null]%find_some. rewrite worth_minus, worth_times, worth_constant in H.
      assert (N : worth p <> 0) by (intro Z; rewrite Z in H; lra).
      apply (Rmult_eq_reg_l (worth p)); [rewrite Rinv_r; [lra|]|]; exact N.
    Qed.
    Lemma spans_word j w : spans j (spelled j w) (of_word (words t) j w).
    Proof.
      induction (proj1 known) as [|[[i v] u] l H _ IH]; cbn [of_word].
      - intro x. rewrite against_cons, worth_constant. cbn. ring.
      - destruct (word_order v w ;; Nat.compare i j) eqn:E; try exact IH.
        now apply both_equal in E as [<-%word_equal <-%Nat.compare_eq].
    Qed.
    Lemma worth_symbol n : reals W n = worth (of_symbol (symbols t) n).
    Proof.
      induction (proj1 (proj2 known)) as [|[m p] l H _ IH]; cbn [of_symbol].
      - rewrite worth_cons, whole. cbn. ring.
      - now destruct (Pos.eqb_spec m n) as [<-|].
    Qed.
    Lemma spans_image m i j u l : spans i u l -> spans j (forward (maps W m i j) u) (image t m i j l).
    Proof.
      intros H x. rewrite adjoint, H. clear H. induction l as [|[w p] l IH]; [easy|]. cbn [image].
      now rewrite against_cons, against_combine, against_scaled, <- spans_word, IH, <- adjoint.
    Qed.

    Lemma expanded :
      (forall e p, expand t e = Some p -> value e = worth p) /\
      (forall e j l, spread t j e = Some l -> spans j (point j e) l).
    Proof.
      apply both_induction; cbn [expand spread value point].
      - intros n p [= <-]. symmetry. apply worth_constant.
      - intros n p [= <-]. apply worth_symbol.
      - intros j u U v V p (a & b & A%U & B%V & ->)%lifted. now apply worth_inner.
      - intros u U v V p (a & b & ->%U & ->%V & ->)%lifted. now rewrite worth_plus.
      - intros u U v V p (a & b & ->%U & ->%V & ->)%lifted. now rewrite worth_minus.
      - intros u U v V p (a & b & ->%U & ->%V & ->)%lifted. now rewrite worth_times.
      - intros u U v V p (a & b & ->%U & B & ->)%lifted. destruct (expand t v); [|easy].
        now rewrite worth_times, (V _ eq_refl), <- (worth_inverse _ _ B).
      - intros u U p (a & ->%U & ->)%mapped. now rewrite worth_negative.
      - intros u U n p (a & ->%U & ->)%mapped. now rewrite worth_power.
      - intros j l [= <-] x. apply dot_zero.
      - intros n j l [= <-]. apply (spans_word j (Base n)).
      - intros u U v V j l (a & b & A%U & B%V & ->)%lifted x. now rewrite dot_add, against_combine, A, B.
      - intros u U v V j l (a & b & A%U & B%V & ->)%lifted x.
        rewrite dot_sub, against_combine, against_scaled, worth_constant, A, B. ring.
      - intros u U v V j l (a & b & ->%U & B%V & ->)%lifted x. now rewrite dot_scale, against_scaled, B.
      - intros m i u U j l (a & A%U & ->)%mapped. now apply spans_image.
    Qed.

    Lemma equal_scalars a b : same_scalar t a b = true -> value a = value b.
    Proof.
      unfold same_scalar. destruct expand eqn:E; [|easy]. intros Z%worth_null.
      apply expanded in E. apply Rminus_diag_uniq. now rewrite <- Z.
    Qed.
    Lemma equal_vectors j u v : same_vector t j u v = true -> point j u = point j v.
    Proof.
      unfold same_vector. destruct spread as [l|] eqn:E; [|easy]. apply expanded in E. intro Z.
      apply dot_separates. intro x. apply Rminus_diag_uniq. rewrite <- dot_sub.
      refine (eq_trans (E x) _). clear E. induction l as [|[w p] l IH]; [easy|].
      apply andb_prop in Z as [Z%worth_null Y]. cbn [snd] in Z. rewrite against_cons, Z, (IH Y). ring.
    Qed.

    Lemma sole_word j u x : sole (spread t j u) = Some x -> point j u = spelled j x.
    Proof.
      generalize (proj2 expanded u j). destruct spread as [[|[w [|[[] c] []]] []]|]; try discriminate.
      cbn [sole]. destruct Qeq_bool eqn:E; [|discriminate]. intros H [= <-]. apply dot_separates. intro y.
      rewrite (H _ eq_refl), against_cons, worth_cons, (Qeq_eqR _ _ (Qeq_bool_eq _ _ E)), whole. cbn. ring.
    Qed.
    Lemma learned_one r : holds [r] -> sound (learn t r).
    Proof.
      destruct expanded as [S V]. intros [H _]. generalize known sole_word. unfold learn.
      destruct t. intros (A & B & C) O. destruct r as [j u v|n a|a n b|a].
      - destruct sole eqn:E; [destruct (spread _ j v) eqn:F|]; repeat split; try assumption.
        constructor; [|assumption]. rewrite <- (O _ _ _ E), H. now apply V.
      - destruct expand eqn:E; repeat split; try assumption. constructor; [|assumption]. now rewrite <- (S _ _ E).
      - destruct (expand _ a) eqn:E; [destruct (expand _ b) eqn:F|]; repeat split; try assumption.
        apply all_by_length; [|assumption]. now rewrite <- (S _ _ E), <- (S _ _ F).
      - destruct expand; repeat split; assumption.
    Qed.
  End Known.

  Lemma at_first : sound blank.
  Proof. repeat constructor. Qed.
  Lemma learned l : forall t, sound t -> holds l -> sound (fold_left learn l t).
  Proof. induction l; [easy|]. intros t K [H L]. apply IHl; [|easy]. now apply learned_one. Qed.
End Meaning.
Global Strategy expand [value point holds tag space vectors maps reals forward].

(** From Coq's terms to expressions. [own] knows the numbers of the problem's spaces, vectors,
    maps and symbols. Of a tuple of blocks, the one with the number b is read. *)
Inductive question := A_space | A_symbol | A_vector | A_tuple.
Ltac read_scalar own e :=
  let two C a b := let a := read_scalar own a in let b := read_scalar own b in uconstr:(C a b) in
  lazymatch e with
  | IZR ?n => uconstr:(Number n)
  | ?a + ?b => two Plus a b
  | ?a - ?b => two Minus a b
  | ?a * ?b => two Times a b
  | ?a / ?b => two Over a b
  | - ?a => let a := read_scalar own a in uconstr:(Negative a)
  | ?a ^ ?n => let a := read_scalar own a in uconstr:(Power a n)
  | @dot ?X ?u ?v => read_dot own X O u v
  | _ => let n := own A_symbol e in uconstr:(Symbol n)
  end
with read_dot own X b u v :=
  lazymatch own A_space X with
  | (?X, ?Y) =>
    let p := read_dot own X b u v in let q := read_dot own Y (S b) u v in uconstr:(Plus p q)
  | ?j => let u := read_vector own b u in let v := read_vector own b v in uconstr:(Dot j u v)
  end
with read_vector own b e :=
  let two C u v := let u := read_vector own b u in let v := read_vector own b v in uconstr:(C u v) in
  lazymatch e with
  | add ?u ?v => two Add u v
  | sub ?u ?v => two Sub u v
  | scale ?c ?u => let c := read_scalar own c in let u := read_vector own b u in uconstr:(Scale c u)
  | zero => uconstr:(Zero)
  | _ =>
    lazymatch own A_vector e with
    | (A_tuple, ?u, ?v) => lazymatch b with O => read_vector own b u | S ?b => read_vector own b v end
    | (?m, ?i, ?u) => let u := read_vector own b u in uconstr:(Map m i u)
    | tt => lazymatch eval red in e with tag ?n _ => uconstr:(Named n) end
    | ?n => uconstr:(Named n)
    end
  end.
Ltac read_rules own P :=
  lazymatch P with
  | True => uconstr:(@nil rule)
  | ?P /\ ?Q =>
    let r :=
      lazymatch P with
      | @eq R ?x ?a => let n := own A_symbol x in let a := read_scalar own a in uconstr:(Scalar n a)
      | @eq (carrier ?X) ?u ?v =>
        let j := own A_space X in
        let u := read_vector own O u in let v := read_vector own O v in uconstr:(Vector j u v)
      | solves ?a ?x ?b =>
        let a := read_scalar own a in let n := own A_symbol x in let b := read_scalar own b in
        uconstr:(Solves a n b)
      | hint ?a => let a := read_scalar own a in uconstr:(Hint a)
      end in
    let l := read_rules own Q in uconstr:(r :: l)
  end.
Ltac rules own P := let l := read_rules own P in exact l.
Ltac compute_with own known :=
  cbv beta zeta;
  lazymatch type of known with sound ?W _ =>
    lazymatch goal with
    | |- @eq R ?a ?b =>
      let a := read_scalar own a in let b := read_scalar own b in
      let a := constr:(a) in let b := constr:(b) in
      change_no_check (value W a = value W b); apply (equal_scalars W known a b)
    | |- @eq (carrier ?X) ?u ?v =>
      let j := own A_space X in let u := read_vector own O u in let v := read_vector own O v in
      let u := constr:(u) in let v := constr:(v) in
      change_no_check (point W j u = point W j v); apply (equal_vectors W known j u v)
    end
  end;
  vm_cast_no_check (eq_refl true).

(** A goal is a sum of weighted inequalities and equalities. *)
Lemma fraction n d : 0 <= IZR (Zpos n) / IZR (Zpos d).
Proof. apply Rlt_le, Rdiv_lt_0_compat; now apply IZR_lt. Qed.
Lemma weighted {c a b} : 0 <= c -> a <= b -> 0 <= c * (b - a).
Proof. intros. apply Rmult_le_pos; lra. Qed.
Lemma vanishing c {a b} : a = b -> 0 <= c * (a - b).
Proof. intros ->. lra. Qed.
Lemma added {a b} : 0 <= a -> 0 <= b -> 0 <= a + b.
Proof. lra. Qed.
Lemma sum_is {a} b : 0 <= a -> a = b -> 0 <= b.
Proof. lra. Qed.

(** Solving an equation for one of its terms. *)
Lemma vector_from {X : Space} {u v : X} (c : R) (p e : X) : u = v -> p = (e + c *: (u - v))%V -> p = e.
Proof. intros -> ->. apply dot_separates. intro w. rewrite dot_add, dot_scale, dot_sub. ring. Qed.
Lemma scalar_from {u} c x e : u = 0 -> x = e + c * u -> solves 1 x e.
Proof. intros -> ->. split; lra. Qed.
Lemma inverse_of {a} : a <> 0 -> solves a (/ a) 1.
Proof. split; [easy|now field]. Qed.
